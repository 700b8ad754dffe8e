package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.Waits;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.SplittableRandom;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Writes and metadata on this machine's disk, where the cache cannot help, beside libfuse's
 * passthrough with its default settings.
 */
class FastDiskBench {
  private static final String BARE = "The bare volume";
  private static final String NEW_MOUNT = "Memlend, a new mount's first run";
  private static final double TARGET = 1.2;
  private static final int FILES = 2_000;
  private static final int FILES_IN_A_FOLDER = 20;

  /** Past this the kernel keeps no name or attribute, for either file system. */
  private static final Duration KERNEL_CACHE_LIFE = Duration.ofMillis(1100);

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  private Path volume;
  private Path passthrough;
  private Agents agents;
  private int mounts;

  /** Does a job in a folder, and checks it. */
  private interface Job {
    Run runIn(Path folder) throws Exception;
  }

  @BeforeEach
  void start() throws IOException {
    machine.closeAtEnd(new PrivateNetwork());
    volume = machine.folder("volume");
    passthrough = new Peers(machine, volume, volume).passthroughOver(volume, "auto");
    agents = Agents.start(machine, 2, 512 << 20);
  }

  @Test
  void untar() throws Exception {
    Path source = writeTree(machine.folder("source"));
    sh(source, "tar -cf ../tree.tar .");
    String archive = machine.home().resolve("tree.tar").toString();
    race(
        "Untar of 2,000 files",
        folder -> {
          Run run = timed(folder, FILES, "mkdir out && tar -C out -xf " + archive);
          sh(volume, "diff -r out " + source);
          sh(folder, "rm -r out");
          return run;
        });
  }

  @Test
  void appends() throws Exception {
    race("10,000 appends of 4 KiB", writing(10_000, 4 << 10, "oflag=append conv=notrunc"));
  }

  @Test
  void largeWrite() throws Exception {
    race("A write of 512 MiB", writing(512, 1 << 20, ""));
  }

  @Test
  void gitStatus() throws Exception {
    Path tree = writeTree(Files.createDirectory(volume.resolve("tree")));
    // Git reads each file that is no older than its index, or whose inode number it finds changed.
    Waits.letFilesSettle();
    sh(
        tree,
        "git init -q && git config core.checkStat minimal && git add ."
            + " && git -c user.name=bench -c user.email=bench@example.com commit -qm tree"
            + " && echo more >>0/0");
    race(
        "`git status` in 2,000 files",
        folder -> {
          Thread.sleep(KERNEL_CACHE_LIFE);
          return timed(folder, FILES, "cd tree && [ \"$(git status --porcelain)\" = ' M 0/0' ]");
        });
  }

  private Job writing(int blocks, int blockBytes, String flags) {
    return folder -> {
      String dd =
          "dd if=/dev/zero of=out bs=%d count=%d status=none %s"
              .formatted(blockBytes, blocks, flags);
      Run run = timed(folder, blocks, dd);
      assertThat(volume.resolve("out")).hasSize((long) blocks * blockBytes);
      sh(folder, "rm out");
      return run;
    };
  }

  private void race(String title, Job job) throws Exception {
    Mount mount = newMount();
    var race =
        new Race(title, Race.Unit.OPERATIONS)
            .enterWarmed(MEMLEND, () -> job.runIn(mount.folder()))
            .enter(NEW_MOUNT, () -> inNewMount(job))
            .enter(Peers.PASSTHROUGH, () -> job.runIn(passthrough))
            .enter(BARE, () -> job.runIn(volume));
    REPORT.add(race.run());
    double floor = race.rate(Peers.PASSTHROUGH);
    REPORT.atMost(title + ": time ÷ passthrough's", floor / race.rate(MEMLEND), TARGET);
    REPORT.atMost(title + ", in a new mount: the same", floor / race.rate(NEW_MOUNT), TARGET);
  }

  private Run inNewMount(Job job) throws Exception {
    Mount mount = newMount();
    Run run = job.runIn(mount.folder());
    mount.stop();
    return run;
  }

  private Mount newMount() throws IOException {
    return Mount.start(machine, volume, machine.folder("mount" + mounts++), agents);
  }

  /** Files of 1 to 16 KiB, as in a source tree. */
  private static Path writeTree(Path root) throws IOException {
    var random = new SplittableRandom(1);
    for (int file = 0; file < FILES; file++) {
      byte[] bytes = new byte[random.nextInt(1 << 10, 16 << 10)];
      random.nextBytes(bytes);
      Path folder = Files.createDirectories(root.resolve("" + file / FILES_IN_A_FOLDER));
      Files.write(folder.resolve("" + file), bytes);
    }
    return root;
  }

  private static Run timed(Path folder, int operations, String script) {
    long start = System.nanoTime();
    sh(folder, script);
    double seconds = (System.nanoTime() - start) / 1e9;
    return new Run(
        operations, 0, seconds, seconds * 1e6 / operations, Double.NaN, Double.NaN, Double.NaN);
  }

  private static void sh(Path folder, String script) {
    Command.run("sh", "-c", "cd \"$0\" && " + script, folder.toString()).orFail();
  }
}
