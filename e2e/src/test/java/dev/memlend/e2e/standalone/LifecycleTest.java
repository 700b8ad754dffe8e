package dev.memlend.e2e.standalone;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** How the launcher starts, and how its commands stop. */
@Tag("system")
class LifecycleTest {
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void theLauncherWorksThroughALinkFromAnyFolder() throws IOException {
    Files.createSymbolicLink(machine.folder("my tools").resolve("ml"), Path.of(Machine.LAUNCHER));

    assertThat(machine.run(List.of("sh", "-c", "'my tools/ml' --version")).orFail())
        .matches("memlend \\d+\\.\\d+\\.\\d+");
  }

  @ParameterizedTest
  @ValueSource(strings = {"TERM", "INT"})
  void anAgentStopsCleanlyOnASignalAndFreesItsPort(String signal) throws IOException {
    String address = machine.freeAddress();
    var agent = machine.startAgent(address);

    agent.signal(signal);

    assertThat(agent.awaitExit()).isZero();
    machine.startAgent(address);
  }

  @Test
  void aMountStopsCleanlyOnSigtermEvenWithAFileOpen() throws IOException {
    Path origin = machine.folder("origin");
    Path mountPoint = machine.folder("mnt");
    var mount = machine.startMount(origin, mountPoint, List.of(machine.freeAddress()));
    Files.writeString(mountPoint.resolve("note"), "kept");
    Process holder =
        new ProcessBuilder("sleep", "600")
            .redirectInput(mountPoint.resolve("note").toFile())
            .start();

    try {
      mount.signal("TERM");

      assertThat(mount.awaitExit()).isZero();
      assertThat(Machine.isMounted(mountPoint)).isFalse();
      assertThat(origin.resolve("note")).hasContent("kept");
    } finally {
      holder.destroyForcibly();
    }
  }

  @Test
  void aMountEndsWhenItIsUnmounted() throws IOException {
    Path mountPoint = machine.folder("mnt");
    var mount =
        machine.startMount(machine.folder("origin"), mountPoint, List.of(machine.freeAddress()));

    Command.run("fusermount3", "-u", mountPoint.toString()).orFail();

    assertThat(mount.awaitExit()).isZero();
  }
}
