package dev.memlend.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.standalone.Machine;
import dev.memlend.protocol.CacheStats;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The estimate of time saved, against jobs that are timed with and without the cache. */
class SavingsBench {
  private static final String SMALL_FILES =
      """
      import os, random
      paths = sorted(f'{top}/{name}' for top, _, names in os.walk('small') for name in names)
      random.Random(1).shuffle(paths)
      for path in paths:
          with open(path, 'rb') as file: file.read()
      """;
  private static final String RANDOM_READS =
      """
      import mmap, os, random
      file, buffer, dice = os.open('large', os.O_RDONLY | os.O_DIRECT), mmap.mmap(-1, 4096), random.Random(1)
      for _ in range(%d): os.preadv(file, [buffer], dice.randrange(1 << 16) << 12)
      """;
  private static final String[] NO_TTL = {};

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  private final Table table = new Table("Job", "Bare, s", "Cached, s", "Saved, s", "Estimate, s");
  private FilerLab lab;

  @BeforeEach
  void startTheVolume() throws IOException {
    lab = new FilerLab(machine, 2, 1L << 30);
    lab.makeSparse(List.of("large"), 256 << 20);
  }

  @AfterEach
  void report() {
    REPORT.add(table);
  }

  @Test
  void smallFiles() throws Exception {
    var random = new Random(1);
    for (int file = 0; file < 1500; file++) {
      Files.write(
          Files.createDirectories(lab.backing.resolve("small/d" + file % 15)).resolve("f" + file),
          new byte[random.nextInt(5_000, 70_000)]);
    }
    // A younger file is cached only once a mount has itself seen it unchanged for a while.
    Thread.sleep(63_000);

    lab.filer.delay(Duration.ofMillis(2));
    compare("Small files, 2 ms a call", SMALL_FILES, NO_TTL);
    compare("The same, with a metadata TTL", SMALL_FILES, "--metadata-ttl", "1h");
  }

  @Test
  void oneFile() throws Exception {
    lab.filer.delay(Duration.ofMillis(2));
    compare("Random 4 KiB reads, 2 ms", RANDOM_READS.formatted(4000), NO_TTL);
    lab.filer.delay(Duration.ofMillis(20));
    compare(
        "A scan in reads of 1 MiB, 20 ms",
        "file = open('large', 'rb', 0)\nwhile file.read(1 << 20): pass",
        NO_TTL);
    lab.filer.delay(Duration.ZERO);
    compare("Random 4 KiB reads, no delay", RANDOM_READS.formatted(40_000), NO_TTL);
  }

  /** The job that is timed runs in a new mount, and so knows the volume only from the first one. */
  private void compare(String title, String job, String... flags) throws Exception {
    String[] all =
        Stream.concat(
                Stream.of(flags),
                Stream.of("--bypass", "never", "--revision", title, "--local-cache", "1Mi"))
            .toArray(String[]::new);
    var filler = lab.mount(all);
    for (int pass = 0; pass < 2; pass++) {
      secondsOf(job, filler.folder());
      filler.awaitListings();
    }
    filler.stop();

    double bare = secondsOf(job, lab.filer.folder());
    var mount = lab.mount(all);
    double cached = secondsOf(job, mount.folder());
    double estimate =
        CacheStats.fromJson(mount.daemon().fetch(CacheStats.PATH).getBytes(UTF_8))
            .savings()
            .seconds();
    mount.stop();

    table.row(title, bare, cached, bare - cached, estimate);
    REPORT.atMost(
        title + ": error of the estimate, %", 100 * Math.abs(estimate / (bare - cached) - 1), 25);
  }

  /** The kernel starts with no names or pages, as on a new pod's node. */
  private double secondsOf(String job, Path folder) {
    for (Path mount : List.of(folder, lab.filer.folder())) {
      Command.run("mount", "-i", "-o", "remount", mount.toString()).orFail();
    }
    long start = System.nanoTime();
    Command.run("env", "-C", folder.toString(), "python3", "-c", job).orFail();
    return (System.nanoTime() - start) / 1e9;
  }
}
