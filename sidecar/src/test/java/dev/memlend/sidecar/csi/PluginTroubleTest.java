package dev.memlend.sidecar.csi;

import static dev.memlend.sidecar.OpenFile.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Errno;
import dev.memlend.linux.Kernel;
import dev.memlend.linux.RangeLock;
import dev.memlend.sidecar.Filer;
import dev.memlend.sidecar.NeedsRoot;
import dev.memlend.sidecar.OpenFile;
import dev.memlend.sidecar.WritePolicy;
import java.nio.file.Files;
import java.time.Duration;
import org.junit.jupiter.api.Test;

/** A sidecar and its plugin, when the volume or the plugin itself is in trouble. */
@NeedsRoot
class PluginTroubleTest {
  @Test
  void aWorkloadThatHangsOnTheVolumeCanBeKilled() throws Exception {
    try (var kubelet = new Kubelet(Kubelet.POD_OF_THE_TEST, Kernel.isAtLeast(6, 9));
        var filer =
            Filer.mount(Files.createDirectory(kubelet.rig.at("server")), kubelet.rig.origin)) {
      Files.writeString(kubelet.rig.at("server/stuck"), "bytes");
      kubelet.startSidecar(WritePolicy.WRITE_THROUGH);
      try (var block = filer.block("stuck", Filer.Op.OPEN)) {
        var caller = new ProcessBuilder("cat", kubelet.mount.resolve("stuck").toString()).start();
        block.awaitWaiting(1);
        caller.destroyForcibly();
        assertThat(caller.waitFor(Duration.ofSeconds(60))).isTrue();
        assertThat(block.waiting()).isPositive();
      }
      assertThat(kubelet.mount.resolve("stuck")).hasContent("bytes");
    }
  }

  @Test
  void aPluginThatIsOutOfDescriptorsDoesNotTakeItsSidecarForDead() throws Exception {
    try (var kubelet = new Kubelet(Kubelet.POD_OF_THE_TEST, Kernel.isAtLeast(6, 9))) {
      Files.writeString(kubelet.rig.origin.resolve("f"), "old");
      kubelet.startSidecar(WritePolicy.WRITE_THROUGH);
      // The plugin runs in this process, which can start no child while it is short.
      var limiter =
          new ProcessBuilder(
                  "bash",
                  "-c",
                  "while read n; do prlimit --pid $PPID --nofile=${n:-$(ulimit -n)}:; echo; done")
              .start();
      try (var limits = limiter.outputWriter();
          var done = limiter.inputReader();
          var file = OpenFile.create(kubelet.mount.resolve("f"))) {
        // Classes too are loaded through descriptors.
        file.lock(RangeLock.SHARED);
        assertFails(Errno.ENOENT, () -> OpenFile.open(kubelet.mount.resolve("absent"), 0));
        assertThat(file.text()).isEqualTo("old");
        Files.writeString(kubelet.rig.origin.resolve("f"), "new");
        try {
          limits.append("3\n").flush();
          done.readLine();
          // The plugin needs a descriptor to drop the file's pages.
          file.lock(RangeLock.SHARED);
        } finally {
          limits.append("\n").flush();
          done.readLine();
        }
        assertThat(file.text()).isEqualTo("new");
      }
      kubelet.awaitAttached();
      assertThat(kubelet.attachments()).isEqualTo(1);
    }
  }
}
