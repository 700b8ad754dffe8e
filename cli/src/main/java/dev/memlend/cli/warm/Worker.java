package dev.memlend.cli.warm;

import dev.memlend.operator.warmup.WorkerReport;
import dev.memlend.operator.warmup.WorkerReport.Stage;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Lists a shard, reads it, and reads it again until it comes from the cache. The later passes are
 * the proof, and fill in what was dropped, evicted or too new the first time.
 */
final class Worker {
  private static final Logger LOG = LoggerFactory.getLogger(Worker.class);
  private static final int MAX_PASSES = 8;

  /** After this many passes, it goes on only if it is nearly there, as when an agent was slow. */
  private static final int USUAL_PASSES = 4;

  private static final double NEARLY_WARM = 0.25;

  /** A pass may take this part of its bytes from the volume. The rest of 5% is for later losses. */
  private static final double MAX_MISS_RATIO = 0.02;

  /** A file is cached once it has not changed for 2 s. */
  static final Duration SETTLING = Duration.ofMillis(2500);

  private final Shard shard;
  private final ReadThrottle throttle;
  private final Duration settling;
  private final ReadPass firstPass;
  private final AtomicLong shardBytes = new AtomicLong();
  private volatile Stage stage = Stage.LISTING;

  Worker(Shard shard, ReadThrottle throttle, Duration settling) {
    this.settling = settling;
    this.shard = shard;
    this.throttle = throttle;
    firstPass = new ReadPass(throttle);
  }

  WorkerReport report() {
    return new WorkerReport(stage, shardBytes.get(), firstPass.readBytes(), null, null);
  }

  WorkerReport failure(String reason, String message) {
    return new WorkerReport(Stage.FAILED, shardBytes.get(), firstPass.readBytes(), reason, message);
  }

  void run(FileSelection selection, long roomBytes) throws IOException, InterruptedException {
    list(selection, roomBytes);
    stage = Stage.READING;
    double missed = read(firstPass, selection);
    stage = Stage.CHECKING;
    for (int pass = 2; missed > MAX_MISS_RATIO; pass++) {
      if (pass > (missed > NEARLY_WARM ? USUAL_PASSES : MAX_PASSES)) {
        throw new PermanentFailureException(
            "NotKept",
            "After %d passes, %.0f%% still came from the volume. The claim is granted too little, its agents are slow, or the files keep changing; see 'kubectl memlend explain'."
                .formatted(pass - 1, 100 * missed));
      }
      if (pass > 2) {
        Thread.sleep(settling);
      }
      missed = read(new ReadPass(throttle), selection);
    }
    stage = Stage.WARM;
  }

  private void list(FileSelection selection, long roomBytes) throws IOException {
    var allBytes = new AtomicLong();
    selection.walk(
        (file, size) -> {
          allBytes.addAndGet(size);
          shard.piecesOf(file, size).forEach(piece -> shardBytes.addAndGet(piece.length()));
        });
    if (allBytes.get() > roomBytes) {
      throw new PermanentFailureException(
          "ClaimTooSmall",
          "The files take %dMi and the claim's size is %dMi. Raise it, or name fewer paths."
              .formatted(Math.ceilDiv(allBytes.get(), 1 << 20), roomBytes >> 20));
    }
  }

  /** Returns the part that came from the volume. */
  private double read(ReadPass pass, FileSelection selection)
      throws IOException, InterruptedException {
    long before = throttle.drain();
    pass.run(selection, shard);

    long fromVolume = throttle.drain() - before;
    LOG.info("Read {} bytes, with {} from the volume", pass.readBytes(), fromVolume);
    return Math.min(1, (double) fromVolume / Math.max(1, pass.readBytes()));
  }
}
