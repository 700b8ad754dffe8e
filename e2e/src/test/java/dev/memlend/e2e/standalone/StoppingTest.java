package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.sidecar.OpenFile.random;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.Filer;
import dev.memlend.sidecar.OpenFile;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** SIGTERM, while a slow volume has yet to take the writes that write-back holds. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
@Tag("system")
class StoppingTest {
  private static final int WRITES = 2500;
  private static final int STRIDE = 8192;

  @RegisterExtension final Machine machine = new Machine();
  private Path origin;
  private Filer filer;
  private Daemon mount;

  @BeforeEach
  void mount() throws IOException {
    origin = machine.folder("origin");
    filer = machine.closeAtEnd(Filer.mount(origin, machine.folder("volume")));
    mount =
        machine.startMount(
            filer.folder(),
            machine.folder("mount"),
            List.of(machine.freeAddress()),
            "--write-policy",
            "write-back");
  }

  @Test
  void oneFilesScatteredWritesGoOutSideBySideAndNoneIsLost() throws Exception {
    try (var onVolume = OpenFile.create(origin.resolve("table"))) {
      onVolume.write((long) WRITES * STRIDE, "end");
      var file =
          machine.closeAtEnd(
              OpenFile.open(machine.folder("mount").resolve("table"), OpenFlags.WRITE_ONLY));
      filer.delay(Duration.ofMillis(20));
      try (var _ = filer.block("table", Filer.Op.WRITE)) {
        for (int i = 0; i < WRITES; i++) {
          file.write((long) i * STRIDE, random(i, 4096));
        }
        mount.terminate();
        eventually("it to stop").until(() -> mount.printed().toString().contains("test:table"));
      }
      assertThat(mount.awaitExit()).isZero();
      for (int i = 0; i < WRITES; i++) {
        assertThat(onVolume.read((long) i * STRIDE, 4096)).isEqualTo(random(i, 4096));
      }
      assertThat(filer.takePeakInFlight()).isGreaterThan(16);
      assertThat(mount.printed().getLast()).contains("have now reached");
    }
  }

  @Test
  void itGoesOnUntilItIsKilledAndItsLastLineNamesWhatIsLost() throws Exception {
    var stuck = machine.closeAtEnd(OpenFile.create(machine.folder("mount").resolve("stuck\nfile")));
    var other = machine.closeAtEnd(OpenFile.create(machine.folder("mount").resolve("other")));
    try (var _ = filer.block("stuck*", Filer.Op.WRITE)) {
      stuck.write(0, "lost");
      other.write(0, "kept");
      mount.terminate();
      // Two seconds apart, so this is past the 25 s that other commands get to stop in.
      eventually("many reports")
          .until(() -> mount.printed().stream().filter(l -> l.contains("Still")).count() > 12);
      mount.kill();
    }
    assertThat(origin.resolve("other")).hasContent("kept");
    assertThat(mount.printed().getLast()).endsWith("lost to test:stuck?file");
  }
}
