package dev.memlend.e2e.kernels;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.CgroupNode;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** NFS's dirty pages are charged to the sidecar, and cgroup v2 does not throttle their writer. */
class LargeWriteCase {
  /** The least that a sidecar with the default local cache is given. */
  private static final long LIMIT_BYTES = (224 + 64) << 20;

  private static final long FILE_BYTES = 2L << 30;

  @RegisterExtension final Machine machine = new Machine();

  @Test
  void aWriteOfManyTimesTheSidecarsLimitDoesNotKillIt() throws Exception {
    var server = NfsServer.exporting("no_root_squash");
    // As on a large node, the machine's own limits on dirty pages are far above the sidecar's.
    Guest.set("/proc/sys/vm/dirty_background_ratio", 40);
    Guest.set("/proc/sys/vm/dirty_ratio", 60);
    var sidecar = machine.closeAtEnd(CgroupNode.v2(LIMIT_BYTES));
    String options = "MEMLEND_JAVA_OPTS=-Xmx128m " + System.getenv("MEMLEND_JAVA_OPTS");
    machine.through(CgroupNode.within(sidecar.root, List.of("env", options)));
    var pod =
        Pod.start(
            machine, "pod", server.mount("", "rw"), machine.freeAddress(), "--local-cache", "64Mi");

    long before = server.bytesWritten();
    Path file = pod.cached().resolve("large");
    var writer =
        new ProcessBuilder(
                "dd", "if=/dev/zero", "of=" + file, "bs=1M", "count=" + (FILE_BYTES >> 20))
            .redirectErrorStream(true)
            .start();
    machine.<AutoCloseable>closeAtEnd(writer::destroyForcibly);
    // A server on loopback keeps up with any writer, so it stops until this one can go no further.
    eventually("the write to begin").until(() -> !writer.isAlive() || progress(writer) > 1 << 20);
    server.stop();
    try {
      var last = new AtomicLong();
      eventually("the writer to wait or fail")
          .during(Duration.ofSeconds(5))
          .until(() -> last.get() == last.updateAndGet(_ -> progress(writer)));
    } finally {
      server.start();
    }
    assertThat(writer.waitFor(Duration.ofMinutes(5))).as("whether the write ended").isTrue();

    assertThat(Files.readAllLines(sidecar.root.resolve("memory.events"))).contains("oom_kill 0");
    assertThat(writer.exitValue()).as("%s", writer.inputReader().readAllLines()).isZero();
    assertThat(server.bytesWritten() - before).isGreaterThanOrEqualTo(FILE_BYTES);
    assertThat(NfsServer.EXPORT.resolve("large")).hasSize(FILE_BYTES);
    Files.delete(file);
  }

  /** The bytes that a process has written, or -1 once it has ended. */
  private static long progress(Process writer) {
    try {
      String counts = Files.readString(Path.of("/proc/" + writer.pid() + "/io"));
      return Long.parseLong(counts.replaceFirst("(?s).*wchar: (\\d+).*", "$1"));
    } catch (IOException _) {
      return -1;
    }
  }
}
