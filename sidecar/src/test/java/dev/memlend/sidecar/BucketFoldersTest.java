package dev.memlend.sidecar;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

@NeedsRoot
class BucketFoldersTest {
  @Test
  void aWorkingDirectorySurvivesNewInodeNumbers() throws Exception {
    try (var rig = new Rig();
        var bucket = new Rclone("mount2", rig.origin, rig.at("bucket"))) {
      Shell.run(rig.origin, "mkdir -p top/work/sub; echo x > top/work/sub/f");
      rig.mount(rig.at("bucket"), "a", WritePolicy.WRITE_THROUGH);
      try (var work = OpenFile.open(rig.at("a/top/work"), OpenFlags.PATH)) {
        Path inWork = Path.of("/proc/self/fd/" + work.fd());
        assertThat(inWork.resolve("sub/f")).hasContent("x");
        long shown = Stat.of(work.fd()).identity().inode();
        Object real = Files.getAttribute(rig.at("bucket/top/work"), "unix:ino");
        bucket.forget();
        await()
            .until(() -> !Files.getAttribute(rig.at("bucket/top/work"), "unix:ino").equals(real));

        assertThat(Stat.fresh(work.fd()).identity().inode()).isEqualTo(shown);
        assertThat(Files.readString(inWork.resolve("sub/f"))).isEqualTo("x\n");
        assertThat(rig.at("a/top/work/sub/f")).hasContent("x");
        assertThat(Files.readSymbolicLink(inWork)).isEqualTo(rig.at("a/top/work"));

        Shell.run(rig.root, "mv a/top/work a/moved; mkdir a/top/work; touch a/top/work/other");
        assertThat(inWork.resolve("other")).doesNotExist();
        assertThat(Files.readString(inWork.resolve("sub/f"))).isEqualTo("x\n");
        assertThat(Stat.fresh(work.fd()).identity().inode())
            .isEqualTo(Files.getAttribute(rig.at("a/moved"), "unix:ino"));
      }
    }
  }
}
