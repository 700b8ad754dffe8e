package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.sidecar.Shell;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** RdmaCase has a device. */
@Tag("system")
class RdmaMissingTest {
  /** Hides the devices of a machine that has some. */
  private static final String NO_DEVICES = "SYSFS_PATH=/nonexistent";

  @RegisterExtension final Machine machine = new Machine();

  @Test
  void bothEndsSayWhatIsMissingAndUseTcp() throws IOException {
    Path origin = machine.folder("origin");
    Path folder = machine.folder("mount");
    Shell.run(origin, "head -c 4M /dev/urandom >file");
    String address = machine.freeAddress();
    var agent = machine.withEnvironment(NO_DEVICES).startAgent(address, "--rdma");
    var mount =
        machine.withEnvironment(NO_DEVICES).startMount(origin, folder, List.of(address), "--rdma");

    eventually("a hit")
        .until(
            () -> {
              Shell.run(
                  folder, "dd if=file iflag=direct bs=1M status=none | cmp - " + origin + "/file");
              return mount.metrics().bytesFrom("remote") > 0;
            });

    assertThat(List.of(agent, mount))
        .allSatisfy(
            each ->
                assertThat(each.toString())
                    .containsPattern("not RDMA: .*(librdmacm.so.1 is missing|no RDMA device)"));
  }
}
