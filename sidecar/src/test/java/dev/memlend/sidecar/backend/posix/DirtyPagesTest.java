package dev.memlend.sidecar.backend.posix;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.sidecar.task.Scheduler;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(120)
class DirtyPagesTest {
  private static final long MEBIBYTE = 1 << 20;

  @AutoClose private final ExecutorService threads = Executors.newCachedThreadPool();
  private final Map<String, AtomicLong> dirtyBytes = new ConcurrentHashMap<>();
  private final CompletableFuture<Void> stuckFileMoves = new CompletableFuture<>();
  @AutoClose private final Scheduler background = new Scheduler("sync", 64);
  private DirtyPages<String> pages = new DirtyPages<>(this::sync, background);

  private void sync(String file) {
    if (file.startsWith("stuck")) {
      stuckFileMoves.join();
    }
    dirtyBytes.get(file).set(0);
  }

  private void write(String file, long mebibyte) {
    dirtyBytes.computeIfAbsent(file, _ -> new AtomicLong()).addAndGet(MEBIBYTE);
    pages.wrote(file, new Extent(mebibyte * MEBIBYTE, (mebibyte + 1) * MEBIBYTE));
  }

  private long total() {
    return dirtyBytes.values().stream().mapToLong(AtomicLong::get).sum();
  }

  @Test
  void filesThatAreLeftOpenAreSyncedToo() {
    for (int file = 0; file < 500; file++) {
      write("f" + file, 0);
      assertThat(total()).isLessThanOrEqualTo(DirtyPages.LIMIT_BYTES + MEBIBYTE);
    }
    dirtyBytes.keySet().forEach(pages::released);
    assertThat(total()).isZero();
  }

  @Test
  void aStuckFileStopsItsOwnWriterAtTheLimitAndNoOther() throws Exception {
    var writer =
        threads.submit(
            () -> {
              for (int i = 0; i < 100; i++) {
                write("stuck", i);
              }
            });
    try {
      await().until(() -> total() >= DirtyPages.LIMIT_BYTES);
      for (int i = 0; i < 100; i++) {
        write("other", i);
        assertThat(total()).isLessThanOrEqualTo(DirtyPages.LIMIT_BYTES + 2 * MEBIBYTE);
      }
      assertThat(writer).isNotDone();
    } finally {
      stuckFileMoves.complete(null);
    }
    writer.get();
  }

  @Test
  void withNoThreadToSpareAWriterSyncsNoFileButItsOwn() {
    var oneThread = new Scheduler("sync", 1);
    try {
      pages = new DirtyPages<>(this::sync, oneThread);
      for (int i = 0; i < 8; i++) {
        write("stuck", i);
      }
      write("stuck too", 0);

      var writer =
          threads.submit(
              () -> {
                for (int i = 0; i < 100; i++) {
                  write("other", i);
                  assertThat(total()).isLessThanOrEqualTo(DirtyPages.LIMIT_BYTES + MEBIBYTE);
                }
              });

      assertThat(writer).succeedsWithin(Duration.ofSeconds(20));
    } finally {
      stuckFileMoves.complete(null);
      oneThread.close();
    }
  }
}
