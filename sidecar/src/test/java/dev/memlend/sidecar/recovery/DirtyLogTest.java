package dev.memlend.sidecar.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.sidecar.OpenFile;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DirtyLogTest {
  @TempDir Path folder;

  private static DirtyLog.Write write(int number) {
    return new DirtyLog.Write(
        1,
        2,
        3,
        4,
        number,
        MemorySegment.ofArray(OpenFile.random(number, 1 + number * 7919 % 65_536)));
  }

  @Test
  void writesComeBackInOrderAcrossLapsAndRestarts() throws Exception {
    int appended = 0;
    int released = 0;
    for (int start = 0; start < 6; start++) {
      try (var log = DirtyLog.open(folder.resolve("log"), 42)) {
        while (log.append(write(appended))) {
          appended++;
        }
        assertThat(log.tail() - log.head())
            .isBetween(DirtyLog.RING_BYTES - 140_000L, (long) DirtyLog.RING_BYTES);
        for (int i = 0; i < 500; i++) {
          var entry = log.read(log.head());
          assertThat(entry.write().offset()).isEqualTo(released);
          assertThat(entry.write().data().mismatch(write(released++).data())).isEqualTo(-1);
          log.releaseUpTo(entry.next());
        }
      }
    }
    try (var log = DirtyLog.open(folder.resolve("log"), 43)) {
      assertThat(log.tail()).isEqualTo(log.head());
    }
  }

  @Test
  void formatOneIsTheseBytes() throws Exception {
    try (var log = DirtyLog.open(folder.resolve("log"), 42)) {
      log.append(new DirtyLog.Write(1, 2, 3, 4, 5, MemorySegment.ofArray(new byte[] {6})));
    }
    byte[] bytes = Files.readAllBytes(folder.resolve("log"));
    assertThat(HexFormat.of().formatHex(bytes, 0, 24))
        .isEqualTo("2a00000000000000" + "0000000000000000" + "3000000000000000");
    assertThat(HexFormat.of().formatHex(bytes, 4096, 4137))
        .isEqualTo(
            "01000000"
                + "03000000"
                + "04000000"
                + "00000000"
                + "0100000000000000"
                + "0200000000000000"
                + "0500000000000000"
                + "06");
  }
}
