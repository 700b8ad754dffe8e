package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.Waits.letFilesSettle;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Many readers over many small files, counted in calls. SmallFilesBench has the times. */
@Tag("system")
class ManySmallFilesTest {
  private static final int FILES = 2000;
  private static final int FILE_BYTES = 10_000;
  private static final int READERS = 16;
  private static final int MOST_CALLS_PER_FILE = 10;

  /** The calls that a network volume may have to answer. */
  private static final String METADATA_CALLS =
      "%file,%%stat,%fstatfs,fgetxattr,flistxattr,getdents64";

  @RegisterExtension final Machine machine = new Machine();

  @Test
  void aWarmPassMakesFewCallsOnTheVolume() throws Exception {
    Path origin = machine.folder("origin");
    for (int file = 0; file < FILES; file++) {
      Path path = origin.resolve(name(file));
      Files.createDirectories(path.getParent());
      Files.write(path, content(file));
    }
    var agents = List.of(machine.freeAddress());
    machine.startAgent(agents.getFirst());
    var first =
        machine.startMount(origin, machine.folder("first"), agents, "--local-cache", "64Mi");
    var second = machine.startMount(origin, machine.folder("second"), agents);
    letFilesSettle();
    readAll(machine.folder("first"));
    eventually("the pages to reach the agent")
        .until(() -> first.metrics().get("memlend_cache_puts_pending") == 0);

    Path calls = machine.home().resolve("calls");
    Path log = machine.home().resolve("strace.log");
    Process strace =
        new ProcessBuilder(
                "strace",
                "-f",
                "-c",
                "-U",
                "calls",
                "-e",
                METADATA_CALLS,
                "-o",
                "" + calls,
                "-p",
                "" + second.pid())
            .redirectError(log.toFile())
            .start();
    try {
      eventually("strace to attach")
          .until(() -> Files.readString(log).contains("attached") || !strace.isAlive());
      Machine.require(strace.isAlive(), "strace cannot attach: " + Files.readString(log));
      readAll(machine.folder("second"));
    } finally {
      strace.destroy();
      assertThat(strace.waitFor(Duration.ofMinutes(1))).isTrue();
    }

    String summary = Files.readString(calls);
    long total = Long.parseLong(summary.replaceFirst("(?s).*?(\\d+) total.*", "$1"));
    assertThat(total).as(summary).isBetween((long) FILES, (long) MOST_CALLS_PER_FILE * FILES);
    second.metrics().assertWarm((long) FILES * FILE_BYTES);
    eventually("every file to be closed").until(() -> second.openDescriptors() < 200);
  }

  private static void readAll(Path folder) throws Exception {
    var reads = new ArrayList<Callable<Boolean>>();
    for (int file : IntStream.range(0, FILES).toArray()) {
      reads.add(() -> Arrays.equals(Files.readAllBytes(folder.resolve(name(file))), content(file)));
    }
    try (var readers = Executors.newFixedThreadPool(READERS)) {
      for (var read : readers.invokeAll(reads)) {
        assertThat(read.get()).as("the right bytes").isTrue();
      }
    }
  }

  private static String name(int file) {
    return "d" + file % 20 + "/f" + file;
  }

  private static byte[] content(int file) {
    byte[] bytes = new byte[FILE_BYTES];
    new SplittableRandom(file).nextBytes(bytes);
    return bytes;
  }
}
