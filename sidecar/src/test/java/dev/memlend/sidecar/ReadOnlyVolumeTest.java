package dev.memlend.sidecar;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import org.junit.jupiter.api.Test;

@NeedsRoot
class ReadOnlyVolumeTest {
  @Test
  void theMountOfAReadOnlyVolumeIsReadOnly() throws Exception {
    try (var rig = new Rig().on("tmpfs", "ro")) {
      rig.mount("a", WritePolicy.WRITE_THROUGH);
      assertThat(Files.isWritable(rig.at("a"))).isFalse();
      assertThat(Files.getFileStore(rig.at("a")).isReadOnly()).isTrue();
    }
  }

  @Test
  void aWritableFileSystemInsideItStaysWritable() throws Exception {
    try (var rig = new Rig().on("tmpfs", "")) {
      Shell.run(
          rig.root,
          "mkdir origin/out; mount -t tmpfs tmpfs origin/out; mount -o remount,ro origin");
      rig.mount("a", WritePolicy.WRITE_THROUGH);
      assertThat(Files.isWritable(rig.at("a"))).isFalse();
      assertThat(Files.isWritable(rig.at("a/out"))).isTrue();
      assertThat(Shell.run(rig.root, "touch a/out/f; touch a/f 2>&1 || true"))
          .isEqualTo("touch: cannot touch 'a/f': Read-only file system");
    }
  }
}
