package dev.memlend.sidecar.csi;

import static dev.memlend.sidecar.OpenFile.assertFails;
import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.memlend.linux.Errno;
import dev.memlend.linux.Mounts;
import dev.memlend.linux.RangeLock;
import dev.memlend.plugin.NodePlugin;
import dev.memlend.sidecar.OpenFile;
import dev.memlend.sidecar.WritePolicy;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;

/** For {@code make test-kernels}: a sidecar is killed on a kernel that really cannot resend. */
class KillWithoutResendCase {
  private static final WritePolicy POLICY = WritePolicy.WRITE_THROUGH;

  @Test
  void callsInFlightFailWhileLaterOnesWaitAndFilesAndLocksStay() throws Exception {
    boolean resends = new NodePlugin.Config("node1", Path.of("/")).kernelResends();
    assertThat(resends).as("whether the plugin takes this kernel for one that resends").isFalse();
    try (var threads = Executors.newCachedThreadPool();
        var kubelet = new Kubelet(Kubelet.POD_OF_THE_TEST, resends)) {
      kubelet.startSidecar(POLICY);
      Path mount = kubelet.mount;
      try (var deleted = OpenFile.direct(mount.resolve("deleted"));
          var held = OpenFile.create(mount.resolve("held"));
          var rival = OpenFile.create(kubelet.rig.origin.resolve("held"));
          var busy = OpenFile.create(kubelet.rig.origin.resolve("busy"));
          var waiter = FileChannel.open(mount.resolve("busy"), StandardOpenOption.WRITE)) {
        deleted.write(0, "before");
        Files.delete(mount.resolve("deleted"));
        held.lock(RangeLock.EXCLUSIVE);
        busy.lock(RangeLock.EXCLUSIVE);
        awaitCalls(mount, 0);
        var inFlight = threads.submit(() -> waiter.lock());
        awaitCalls(mount, 1);
        // Calls are handed over in order, so after this one the sidecar has the wait for the lock.
        assertThat(deleted.text()).isEqualTo("before");

        kubelet.killSidecar();
        assertThatThrownBy(() -> inFlight.get(1, MINUTES)).hasMessageContaining("connection abort");
        var later = threads.submit(deleted::text);
        assertThatThrownBy(() -> later.get(2, SECONDS)).isInstanceOf(TimeoutException.class);
        assertFails(Errno.EAGAIN, () -> rival.lock(RangeLock.SHARED));

        kubelet.startSidecar(POLICY);
        assertThat(later.get(1, MINUTES)).isEqualTo("before");
        deleted.write(6, " and after");
        assertThat(deleted.text()).isEqualTo("before and after");
        assertFails(Errno.EAGAIN, () -> rival.lock(RangeLock.SHARED));
        held.lock(RangeLock.UNLOCKED);
        rival.lock(RangeLock.EXCLUSIVE);
      }
    }
  }

  private static void awaitCalls(Path mount, int count) throws Exception {
    String connection = Mounts.find(mount).orElseThrow().device().replaceFirst("^0:", "");
    Path waiting = Path.of("/sys/fs/fuse/connections", connection, "waiting");
    await()
        .atMost(Duration.ofMinutes(1))
        .until(() -> Files.readString(waiting).strip().equals("" + count));
  }
}
