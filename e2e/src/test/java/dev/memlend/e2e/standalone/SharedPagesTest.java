package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.Waits.letFilesSettle;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Metrics;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Real mounts and real agents, each a process of its own, with no Kubernetes. */
@Tag("system")
class SharedPagesTest {
  private static final int FILES = 8;
  private static final int FILE_BYTES = 6_000_001;
  private static final long TREE_BYTES = (long) FILES * FILE_BYTES;

  @RegisterExtension final Machine machine = new Machine();

  private final List<String> addresses = new ArrayList<>();
  private final List<Daemon> agents = new ArrayList<>();
  private Path origin;

  @BeforeEach
  void writeFilesAndStartAgents() throws IOException {
    origin = machine.folder("origin");
    var random = new Random(1);
    byte[] content = new byte[FILE_BYTES];
    for (int file = 0; file < FILES; file++) {
      random.nextBytes(content);
      Files.write(origin.resolve("file" + file), content);
    }
    for (int agent = 0; agent < 2; agent++) {
      addresses.add(machine.freeAddress());
      agents.add(machine.startAgent(addresses.getLast()));
    }
    letFilesSettle();
  }

  @Test
  void aSecondMountIsWarmAndOutlivesAnAgent() throws IOException {
    read(mount("first"), "first", 0, FILES);
    var second = mount("second");

    Metrics warm = read(second, "second", 0, FILES / 2);
    warm.assertWarm(TREE_BYTES / 2);
    assertThat(warm.agentsRead()).containsExactlyInAnyOrderElementsOf(addresses);

    // The other half, which the kernel has not cached, over connections that were in use.
    agents.getFirst().kill();
    Metrics degraded = read(second, "second", FILES / 2, FILES);
    assertThat(degraded.agentsRead()).containsExactly(addresses.getLast());
    assertThat(degraded.bytesFrom("volume")).isPositive();
  }

  @Test
  void aMountWithAnotherKeyGetsNothingFromTheAgentsButStillReads() throws IOException {
    read(mount("first"), "first", 0, FILES);
    Path key = Files.writeString(machine.home().resolve("other.key"), "k".repeat(32));

    Metrics pass = read(mount("stranger", "--key-file", key.toString()), "stranger", 0, FILES);

    assertThat(pass.bytesFrom("remote")).isZero();
    assertThat(pass.get("memlend_cache_volume_bytes_total")).isGreaterThanOrEqualTo(TREE_BYTES);
  }

  private Daemon mount(String folder, String... flags) throws IOException {
    return machine.startMount(origin, machine.folder(folder), addresses, flags);
  }

  /** Compares a range of files with the origin's, and returns how the mount's counters grew. */
  private Metrics read(Daemon mount, String folder, int from, int to) throws IOException {
    Metrics before = mount.metrics();
    for (int file = from; file < to; file++) {
      String name = "file" + file;
      assertThat(Files.mismatch(machine.folder(folder).resolve(name), origin.resolve(name)))
          .as("first wrong byte of " + name)
          .isEqualTo(-1);
    }
    eventually("the pages to reach the agents")
        .until(() -> mount.metrics().get("memlend_cache_puts_pending") == 0);
    return mount.metrics().since(before);
  }
}
