package dev.memlend.sidecar.csi;

import static dev.memlend.sidecar.OpenFile.assertFails;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.Io;
import dev.memlend.linux.Kernel;
import dev.memlend.linux.Mounts;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.NeedsRoot;
import dev.memlend.sidecar.OpenFile;
import dev.memlend.sidecar.Shell;
import dev.memlend.sidecar.WritePolicy;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

@NeedsRoot
class NodePluginTest {
  private static final WritePolicy POLICY = WritePolicy.WRITE_THROUGH;

  private static Kubelet kubelet(String pod) throws IOException {
    return new Kubelet(pod, Kernel.isAtLeast(6, 9));
  }

  @Test
  void itRegistersPublishesAndCleansUp() throws Exception {
    try (var kubelet = kubelet(Kubelet.POD_OF_OTHERS)) {
      var info = kubelet.call("pluginregistration.Registration", "GetInfo", Proto.EMPTY);
      assertThat(List.of(info.string(1), info.string(2), info.string(3), info.string(4)))
          .containsExactly("CSIPlugin", "memlend.dev", kubelet.socket.toString(), "1.0.0");
      assertThat(kubelet.pluginIsReady()).isFalse();
      kubelet.call("pluginregistration.Registration", "NotifyRegistrationStatus", Proto.EMPTY);
      assertThat(kubelet.pluginIsReady()).isTrue();
      assertThat(kubelet.call("csi.v1.Node", "NodeGetInfo", Proto.EMPTY).string(1))
          .isEqualTo("node1");

      kubelet.publish(kubelet.mount, "cache");
      kubelet.publish(kubelet.handoff, "handoff");
      assertThatThrownBy(() -> Files.createFile(kubelet.handoff.resolve("planted")))
          .hasMessageContaining("Read-only");
      kubelet.unpublish(kubelet.handoff);
      kubelet.unpublish(kubelet.mount);
      assertThat(Files.readString(Path.of("/proc/self/mountinfo")))
          .doesNotContain(kubelet.rig.root.toString());
      assertThat(kubelet.mount.getParent()).isEmptyDirectory();
      assertThat(kubelet.root.resolve("plugins/memlend.dev/pods")).isEmptyDirectory();
    }
  }

  @Test
  void itRefusesWhatKubeletWouldNotAsk() throws Exception {
    try (var kubelet = kubelet(Kubelet.POD_OF_OTHERS)) {
      for (Path target :
          List.of(kubelet.rig.origin, kubelet.mount.resolve("../../../../../../../origin"))) {
        assertThatThrownBy(() -> kubelet.publish(target, "cache"))
            .hasMessageContaining("INVALID_ARGUMENT")
            .hasMessageContaining(target.toString());
        assertThatThrownBy(() -> kubelet.unpublish(target))
            .hasMessageContaining("INVALID_ARGUMENT");
      }
      assertThatThrownBy(() -> kubelet.publish(kubelet.mount, "other"))
          .hasMessageContaining("'other'");
      assertThatThrownBy(() -> kubelet.publish(kubelet.mount, "handoff", Proto.EMPTY))
          .hasMessageContaining("needs readOnly: true");
      assertThatThrownBy(() -> kubelet.publish(kubelet.mount, "cache", Kubelet.sidecarLevel("two")))
          .hasMessageContaining("'sidecarLevel'");
    }
  }

  @Test
  void kubeletWaitsForTheFirstSidecarButNotForADeadOne() throws Exception {
    try (var threads = Executors.newCachedThreadPool();
        var kubelet = kubelet(Kubelet.POD_OF_OTHERS)) {
      Files.writeString(kubelet.rig.origin.resolve("f"), "early");
      var early = threads.submit(() -> Files.readString(kubelet.mount.resolve("f")));
      kubelet.startSidecar(POLICY);
      assertThat(early.get()).isEqualTo("early");

      kubelet.killSidecar();
      assertFails(
          Errno.ENOTCONN,
          () -> Stat.at(Directories.CURRENT, Name.of(kubelet.mount.resolve("sub"))));
      kubelet.startSidecar(POLICY);
      assertThat(kubelet.mount.resolve("f")).hasContent("early");
    }
  }

  @Test
  void aWorkloadCanBeStoppedThoughItsSidecarNeverReturns() throws Exception {
    try (var kubelet = kubelet(Kubelet.POD_OF_THE_TEST)) {
      kubelet.startSidecar(POLICY);
      var writer =
          new ProcessBuilder(
                  "sh",
                  "-c",
                  "exec 3> \"$0\"; while :; do echo x >&3; done",
                  kubelet.mount.resolve("f").toString())
              .start();
      Path onVolume = kubelet.rig.origin.resolve("f");
      await().until(() -> Files.exists(onVolume) && Files.size(onVolume) > 0);
      kubelet.killSidecar();
      assertThat(writer.waitFor(3, TimeUnit.SECONDS)).as("gave up by itself").isFalse();

      writer.destroy();
      assertThat(writer.waitFor(30, TimeUnit.SECONDS)).isTrue();
    }
  }

  @Test
  void aFrozenSidecarOnlyDelays() throws Exception {
    try (var threads = Executors.newCachedThreadPool();
        var kubelet = kubelet(Kubelet.POD_OF_THE_TEST)) {
      kubelet.startSidecar(POLICY);
      kubelet.signalSidecar("STOP");
      var write = threads.submit(() -> Files.writeString(kubelet.mount.resolve("f"), "patient"));
      assertThatThrownBy(() -> write.get(1, TimeUnit.SECONDS)).isInstanceOf(TimeoutException.class);
      kubelet.signalSidecar("CONT");
      assertThat(write.get()).hasContent("patient");
    }
  }

  @Test
  void aNewPluginTakesOverAndThenOutlivesTheSidecar() throws Exception {
    try (var kubelet = kubelet(Kubelet.POD_OF_THE_TEST)) {
      kubelet.startSidecar(POLICY);
      try (var before = OpenFile.create(kubelet.mount.resolve("before"))) {
        kubelet.stopPlugin();
        try (var meanwhile = OpenFile.create(kubelet.mount.resolve("meanwhile"))) {
          meanwhile.lock(RangeLock.EXCLUSIVE);
          kubelet.startPlugin();
          kubelet.awaitAttached();
          // This passes through the sidecar's link, so all that it hands back has been sent.
          Files.writeString(kubelet.mount.resolve("after"), "x");
          kubelet.killSidecar();
          kubelet.startSidecar(POLICY);
          assertThat(before.write(0, "1") + meanwhile.write(0, "2")).isEqualTo(2);
          try (var rival = OpenFile.create(kubelet.rig.origin.resolve("meanwhile"))) {
            assertFails(Errno.EAGAIN, () -> rival.lock(RangeLock.SHARED));
          }
        }
      }
    }
  }

  @Test
  void aMountThatLostBothIsMadeAnew() throws Exception {
    try (var kubelet = kubelet(Kubelet.POD_OF_THE_TEST)) {
      kubelet.startSidecar(POLICY);
      Files.writeString(kubelet.mount.resolve("f"), "kept");
      kubelet.stopPlugin();
      kubelet.killSidecar();
      kubelet.startPlugin();
      kubelet.startSidecar(POLICY);
      assertThat(kubelet.mount.resolve("f")).hasContent("kept");
    }
  }

  @Test
  void withoutResendCallsInFlightFailAndOpenFilesGoOn() throws Exception {
    try (var threads = Executors.newCachedThreadPool();
        var kubelet = new Kubelet(Kubelet.POD_OF_THE_TEST, false)) {
      kubelet.startSidecar(POLICY);
      try (var file = OpenFile.direct(kubelet.mount.resolve("f"));
          var holder = OpenFile.create(kubelet.rig.origin.resolve("f"))) {
        file.write(0, "before");
        // A wait for a lock stays in flight for as long as the test likes.
        holder.lock(RangeLock.EXCLUSIVE);
        var inFlight =
            threads.submit(
                () -> {
                  try (var channel =
                      FileChannel.open(kubelet.mount.resolve("f"), StandardOpenOption.WRITE)) {
                    return channel.lock();
                  }
                });
        assertThatThrownBy(() -> inFlight.get(2, TimeUnit.SECONDS))
            .isInstanceOf(TimeoutException.class);
        kubelet.killSidecar();
        var later = threads.submit(file::text);
        kubelet.startSidecar(POLICY);
        assertThatThrownBy(inFlight::get).hasMessageContaining("connection abort");
        assertThat(later.get()).isEqualTo("before");
      }
    }
  }

  @Test
  void theMountOfAReadOnlyVolumeBecomesReadOnly() throws Exception {
    try (var kubelet = kubelet(Kubelet.POD_OF_THE_TEST)) {
      kubelet.rig.on("tmpfs", "ro");
      kubelet.startSidecar(POLICY);
      await().until(() -> Files.getFileStore(kubelet.mount).isReadOnly());
    }
  }

  @Test
  void aSidecarLearnsItsCallersGroupsAndCapabilities() throws Exception {
    try (var kubelet = kubelet(Kubelet.POD_OF_THE_TEST)) {
      kubelet.startSidecar(POLICY);
      Shell.run(kubelet.rig.origin, "echo x > f; chown 5:99 f; chmod 640 f");
      String cat = "setpriv --reuid 1234 --regid 1234 %s cat f 2>&1 || true";
      assertThat(Shell.run(kubelet.mount, cat.formatted("--groups 99"))).isEqualTo("x");
      assertThat(
              Shell.run(
                  kubelet.mount,
                  cat.formatted(
                      "--clear-groups --inh-caps +dac_override --ambient-caps +dac_override")))
          .isEqualTo("x");
      assertThat(Shell.run(kubelet.mount, cat.formatted("--clear-groups")))
          .endsWith("Permission denied");
    }
  }

  @Test
  void aSidecarThatStatesNoLevelGetsTheKernelsPermissionChecks() throws Exception {
    for (var attributes : List.of(Proto.EMPTY, Kubelet.sidecarLevel("2"))) {
      try (var kubelet = new Kubelet(Kubelet.POD_OF_THE_TEST, Kernel.isAtLeast(6, 9), attributes)) {
        boolean released = attributes.equals(Proto.EMPTY);
        assertThat(
                Shell.run(kubelet.rig.root, "grep -F ' " + kubelet.mount + " ' /proc/mounts")
                    .contains("default_permissions"))
            .isEqualTo(released);
        kubelet.startSidecar(POLICY);
        Files.writeString(kubelet.rig.origin.resolve("f"), "old");
        try (var _ =
            OpenFile.open(kubelet.mount.resolve("f"), OpenFlags.WRITE_ONLY | OpenFlags.TRUNCATE)) {
          assertThat(kubelet.rig.origin.resolve("f")).isEmptyFile();
        }
      }
    }
  }

  @Test
  void aFullDiskUnderTheStateFileFailsNoCall() throws Exception {
    for (String size : List.of("4k", "256k")) {
      try (var kubelet = kubelet(Kubelet.POD_OF_THE_TEST)) {
        Path state = kubelet.rig.at("home/state");
        Mounts.mount("tmpfs", state, "tmpfs", "size=" + size);
        try {
          for (int i = 0; i < 2500; i++) {
            Files.writeString(kubelet.rig.origin.resolve("f" + i), "x".repeat(i % 100));
          }
          kubelet.startSidecar(POLICY);
          try (var early = OpenFile.create(kubelet.mount.resolve("f1"))) {
            assertSizes(kubelet.mount, IntStream.range(0, 2500));
            // A name that only memory holds, of a node that may be saved.
            Files.createLink(kubelet.mount.resolve("link"), kubelet.mount.resolve("f1"));
            try (var late = OpenFile.create(kubelet.mount.resolve("f2499"))) {
              kubelet.killSidecar();
              kubelet.startSidecar(POLICY);
              assertSizes(kubelet.mount, IntStream.range(0, 2500).map(i -> 2499 - i));
              assertThat(Stat.fresh(early.fd()).size()).isEqualTo(1);
              assertThat(Stat.fresh(late.fd()).size()).isEqualTo(99);
              assertThat(late.text()).hasSize(99);
            }
          }
        } finally {
          Shell.run(kubelet.rig.root, "umount --lazy home/state");
        }
      }
    }
  }

  private static void assertSizes(Path mount, IntStream numbers) throws IOException {
    for (int number : numbers.toArray()) {
      assertThat(Files.size(mount.resolve("f" + number))).isEqualTo(number % 100);
    }
  }

  @Test
  void aSuccessorKnowsWhatIsLockedAndLocksShowTheSize() throws Exception {
    try (var kubelet = kubelet(Kubelet.POD_OF_THE_TEST)) {
      kubelet.startSidecar(POLICY);
      Path path = kubelet.mount.resolve("f");
      try (var outsider = OpenFile.create(kubelet.rig.origin.resolve("f"));
          var log = OpenFile.open(path, OpenFlags.WRITE_ONLY | OpenFlags.APPEND);
          var reader = FileChannel.open(path, StandardOpenOption.READ);
          var writer = FileChannel.open(path, StandardOpenOption.WRITE);
          var _ = reader.lock(0, 10, true)) {
        kubelet.killSidecar();
        kubelet.startSidecar(POLICY);
        try (var _ = writer.lock(20, 10, false)) {
          assertThat(new RangeLock(RangeLock.EXCLUSIVE, 0, 15).findConflict(outsider.fd()))
              .isEqualTo(new RangeLock(RangeLock.SHARED, 0, 9));
        }
        log.write(0, "a".repeat(100));
        assertThat(Files.readString(path)).hasSize(100);

        // The kernel's size of a file shrinks only if the plugin stats it for the sidecar.
        Io.truncate(outsider.fd(), 1);
        try (var file = OpenFile.create(path);
            var arena = Arena.ofConfined()) {
          outsider.write(0, "longer");
          file.lock(RangeLock.SHARED);
          Io.truncate(outsider.fd(), 2);
          file.lock(RangeLock.SHARED);
          Io.append(file.fd(), arena.allocateFrom(JAVA_BYTE, (byte) 'g'));
        }
        assertThat(outsider.text()).isEqualTo("log");
      }
    }
  }
}
