package dev.memlend.e2e.soak;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;

/**
 * The soak's application: {@code Worker MOUNT BARE SEED POD PODS}. It runs in a pod, on the Memlend
 * image's Java, and reads and writes until a file named {@link #STOP} appears on the volume.
 */
public final class Worker {
  public static final String STOP = "stop";

  private interface Step {
    void run() throws IOException, InterruptedException;
  }

  private Worker() {}

  public static void main(String[] args) throws IOException, InterruptedException {
    Path mount = Path.of(args[0]);
    Path bare = Path.of(args[1]);
    long seed = Long.parseLong(args[2]);
    int pod = Integer.parseInt(args[3]);
    int pods = Integer.parseInt(args[4]);

    var control = new Control();
    var journal = new Journal(control);
    Path stop = bare.resolve(STOP);
    repeat(() -> control.run(bare.resolve(FixedFiles.nameOf(0))), stop, journal);
    repeat(journal::sampleRunQueue, stop, journal);

    var seeds = new SplittableRandom(seed + pod);
    var content =
        IntStream.range(0, FixedFiles.COUNT).mapToObj(new FixedFiles(seed)::bytesOf).toList();
    var changing = new ChangingFiles(mount, bare, journal);
    var changes = new Random(seeds.nextLong());
    var peers = new Random(seeds.nextLong());
    List<Step> steps =
        List.of(
            new FixedReader(mount, content, journal, new Random(seeds.nextLong()))::readInOrder,
            new FixedReader(mount, content, journal, new Random(seeds.nextLong()))::readAtRandom,
            () -> changing.rewrite(pod, changes),
            () -> changing.read((pod + peers.nextInt(1, pods)) % pods));
    for (Thread thread : steps.stream().map(step -> repeat(step, stop, journal)).toList()) {
      thread.join();
    }
    journal.finish();
    // Kubelet would start it again if it ended.
    Thread.currentThread().join();
  }

  private static Thread repeat(Step step, Path stop, Journal journal) {
    Runnable loop =
        () -> {
          while (!Files.exists(stop)) {
            try {
              step.run();
            } catch (IOException | InterruptedException | RuntimeException e) {
              journal.failed(e);
              LockSupport.parkNanos(Duration.ofSeconds(1).toNanos());
            }
          }
        };
    return Thread.ofPlatform().daemon().start(loop);
  }
}
