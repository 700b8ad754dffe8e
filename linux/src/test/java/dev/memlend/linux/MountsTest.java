package dev.memlend.linux;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

class MountsTest {
  @Test
  void aLineMayHaveEscapesAndOptionalFields() {
    assertThat(
            Mounts.parse(
                "61 25 0:300 / /mnt/my\\040data ro,nosuid shared:1 master:2 - fuse.rclone bucket: rw"))
        .isEqualTo(
            new Mounts.Entry(Name.of("/mnt/my data"), "0:300", "fuse.rclone", "bucket:", true));
  }

  @Test
  void aMountIsFoundByItsPathAndByItsDevice() throws IOException {
    var proc = Mounts.find(Path.of("/proc")).orElseThrow();
    int device = Stat.at(Directories.CURRENT, Name.of("/proc")).identity().device();
    assertThat(proc.type()).isEqualTo("proc");
    assertThat(Mounts.findDevice(device).map(Mounts.Entry::device)).contains(proc.device());
    assertThat(Mounts.findDevice(Stat.deviceNumber(4095, 1_000_000))).isEmpty();
  }
}
