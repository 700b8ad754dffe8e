package dev.memlend.sidecar;

import static dev.memlend.sidecar.OpenFile.assertFails;
import static dev.memlend.sidecar.OpenFile.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.linux.Io;
import dev.memlend.sidecar.recovery.DirtyLog;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.Random;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.Test;

@NeedsRoot
class WriteBackTest {
  private static final int ENOSPC = 28;

  @Test
  void aRefusedWriteIsReportedAtFsyncAndCloseAndLeavesNoGap() throws Exception {
    try (var rig = new Rig().on("tmpfs", "size=64k")) {
      rig.mount("a", WritePolicy.WRITE_BACK);
      Files.write(rig.at("origin/filler"), new byte[65_536]);
      try (var file = OpenFile.create(rig.at("a/f"))) {
        assertThat(file.write(0, "acknowledged")).isEqualTo(12);
        assertFails(ENOSPC, () -> Io.sync(file.fd()));
        Files.delete(rig.at("origin/filler"));
        assertFails(ENOSPC, () -> file.write(12, "after the gap"));
        assertFails(ENOSPC, () -> Io.flush(file.fd()));
      }
      assertThat(Files.readString(rig.at("a/f"))).isEmpty();
      await()
          .ignoreExceptions()
          .until(() -> Files.readString(Files.writeString(rig.at("a/f"), "again")).equals("again"));
    }
  }

  @Test
  void neighbouringWritesReachTheVolumeAsOne() throws Exception {
    int count = 5000;
    byte[] content = random(1, 100 * count);
    try (var rig = new Rig()) {
      var server = rig.mount("a", WritePolicy.WRITE_BACK);
      long before = server.writeCalls();
      try (var file = OpenFile.create(rig.at("a/f"))) {
        for (int offset = 0; offset < content.length; offset += 100) {
          file.write(offset, Arrays.copyOfRange(content, offset, offset + 100));
        }
      }
      assertThat(rig.at("origin/f")).hasBinaryContent(content);
      // Each write costs one call for its reply. Written through, it would cost a second.
      assertThat(server.writeCalls() - before).isBetween((long) count, count * 3L / 2);
    }
  }

  @Test
  void theVolumeAlwaysHoldsAPrefixOfTheWritesAndGetsThemUnasked() throws Exception {
    int count = 3 * DirtyLog.RING_BYTES / 32_768;
    try (var rig = new Rig().on("tmpfs", "");
        var threads = Executors.newSingleThreadExecutor()) {
      rig.mount("a", WritePolicy.WRITE_BACK);
      try (var file = OpenFile.create(rig.at("a/f"));
          var onVolume = OpenFile.create(rig.at("origin/f"))) {
        // Backwards, so that an order by offset would show.
        var writer =
            threads.submit(
                () -> {
                  for (int i = count - 1; i >= 0; i--) {
                    file.write(i * 32_768L, random(i, 32_768));
                  }
                  return null;
                });
        var probes = new Random(1);
        while (!writer.isDone()) {
          int later = probes.nextInt(count - 1);
          if (Arrays.equals(onVolume.read(later * 32_768L, 16), random(later, 16))) {
            assertThat(onVolume.read((later + 1) * 32_768L, 32_768))
                .isEqualTo(random(later + 1, 32_768));
          }
        }
        writer.get();
        await().until(() -> Arrays.equals(onVolume.read(0, 32_768), random(0, 32_768)));
        for (int i = 0; i < count; i++) {
          assertThat(onVolume.read(i * 32_768L, 32_768)).isEqualTo(random(i, 32_768));
        }
      }
    }
  }
}
