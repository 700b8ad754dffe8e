package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.Waits.letFilesSettle;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** One large file, cold, and then again from another mount. ColdBench has the times. */
@Tag("system")
class LargeFileTest {
  private static final int FILE_BYTES = 128 << 20;

  @RegisterExtension final Machine machine = new Machine();

  @Test
  void theVolumeIsReadOnceAndThenNotAtAll() throws IOException {
    Path origin = machine.folder("origin");
    byte[] content = new byte[FILE_BYTES];
    new SplittableRandom(1).nextBytes(content);
    Path file = Files.write(origin.resolve("file"), content);
    var agents = List.of(machine.freeAddress());
    machine.startAgent(agents.getFirst());
    // A reader does not wait for its puts, so one whose volume outruns the agent loses pages.
    String[] flags = {"--local-cache", "64Mi", "--throttle-origin", "125M"};
    var first = machine.startMount(origin, machine.folder("first"), agents, flags);
    var second = machine.startMount(origin, machine.folder("second"), agents, flags);
    letFilesSettle();
    for (Daemon mount : List.of(first, second)) {
      eventually("the agent to answer")
          .until(() -> mount.metrics().get("memlend_cache_agents_up") == 1);
    }

    assertThat(Files.mismatch(machine.folder("first").resolve("file"), file)).isEqualTo(-1);
    eventually("the last pages to reach the agent")
        .until(() -> first.metrics().get("memlend_cache_puts_pending") == 0);
    assertThat(Files.mismatch(machine.folder("second").resolve("file"), file)).isEqualTo(-1);

    assertThat(first.metrics().get("memlend_cache_volume_bytes_total"))
        .as("%s", first.metrics())
        .isBetween((long) FILE_BYTES, FILE_BYTES * 21L / 20);
    second.metrics().assertVolumeAtMost(0);
  }
}
