package dev.memlend.sidecar;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.client.PageCache;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.mount.handoff.StoredFd;
import dev.memlend.sidecar.recovery.StateFile;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.Future;
import org.awaitility.core.ConditionFactory;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Requests that wait without a worker, and are answered later. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ManyWaitersTest {
  private static final int APPENDING = OpenFlags.READ_WRITE | OpenFlags.APPEND;

  @AutoClose private final PageCache cache = PageCache.create(0, new SimpleMeterRegistry());
  @TempDir private Path folder;

  @Test
  void noAppendIsRepeatedAfterAKillHoweverManyWaitForAnInvalidation() throws Throwable {
    var appends = new LinkedHashMap<Long, SocketKernel.File>();
    try (var first = start(Map.of())) {
      for (int i = 0; i < 200; i++) {
        Path path = Files.createFile(folder.resolve("f" + i));
        var file = first.open("f" + i, APPENDING);
        long id = SocketKernel.newId();
        first.stuckNodes.add(file.node());
        appends.put(id, file);
        var _ = first.write(id, file, APPENDING, "once");
        eventually().until(() -> Files.size(path) > 0);
      }

      // The first server stands still, so a successor finds what a kill would have left.
      var inherited = new HashMap<StoredFd, Integer>();
      for (var entry : first.stored.entrySet()) {
        inherited.put(entry.getKey(), Io.duplicate(entry.getValue()));
      }
      try (var second = start(inherited)) {
        for (var append : appends.entrySet()) {
          long resent = append.getKey() | SocketKernel.RESENT;
          assertThat(second.write(resent, append.getValue(), APPENDING, "once").get().getInt())
              .isEqualTo(4);
        }
      }
    }
    for (int i = 0; i < appends.size(); i++) {
      assertThat(folder.resolve("f" + i)).hasContent("once");
    }
  }

  @Test
  void lockWaitersTakeTheirLocksSideBySide() throws Throwable {
    try (var kernel = start(Map.of())) {
      waitForStuckLocks(kernel, "f", 64);

      eventually().until(() -> kernel.stuckInvalidations.get() == 64);
    }
  }

  @Test
  void theWaitersOfAHungFileKeepNoOtherFilesWaiting() throws Throwable {
    try (var kernel = start(Map.of())) {
      waitForStuckLocks(kernel, "hung", 300);
      eventually().until(() -> kernel.stuckInvalidations.get() > 0);

      Future<?> other;
      try (var holder = OpenFile.create(folder.resolve("other"))) {
        holder.lock(RangeLock.EXCLUSIVE);
        other = kernel.lock(kernel.open("other", OpenFlags.READ_ONLY), 1, RangeLock.SHARED);
        eventually().during(Duration.ofMillis(100)).until(() -> !other.isDone());
      }

      assertThat(other).succeedsWithin(Duration.ofSeconds(20));
    }
  }

  /** Each is refused at first, and hangs once it has the lock. */
  private void waitForStuckLocks(SocketKernel kernel, String name, int waiters) throws IOException {
    try (var holder = OpenFile.create(folder.resolve(name))) {
      holder.lock(RangeLock.EXCLUSIVE);
      for (int owner = 1; owner <= waiters; owner++) {
        var file = kernel.open(name, OpenFlags.READ_ONLY);
        kernel.stuckNodes.add(file.node());
        var _ = kernel.lock(file, owner, RangeLock.SHARED);
      }
      holder.write(0, "This outdates the kernel's pages");
    }
  }

  private SocketKernel start(Map<StoredFd, Integer> inherited) throws Throwable {
    return new SocketKernel(folder, StateFile.open(folder.resolve("state"), 1), inherited, cache);
  }

  private static ConditionFactory eventually() {
    return await()
        .atMost(Duration.ofSeconds(20))
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(1))
        .pollInSameThread();
  }
}
