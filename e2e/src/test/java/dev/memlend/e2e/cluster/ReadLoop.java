package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;

/** Reads a tree again and again in a pod. Closing it fails if any pass did. */
final class ReadLoop implements AutoCloseable {
  private final AtomicInteger passes = new AtomicInteger();
  private final CompletableFuture<Void> loop;
  private volatile boolean stopping;

  ReadLoop(RunningPod pod, Volume.Tree tree) {
    Runnable reads =
        () -> {
          while (!stopping) {
            assertThat(pod.checksum(tree.pathInPod())).isEqualTo(tree.checksum());
            passes.incrementAndGet();
          }
        };
    loop = CompletableFuture.runAsync(reads, Thread.ofVirtual()::start);
  }

  /** Waits for the pass that is under way to end well. */
  void awaitPass() {
    int before = passes.get();
    eventually("a pass over the tree").until(() -> loop.isDone() || passes.get() > before);
    assertThat(loop).isNotDone();
  }

  @Override
  public void close() {
    stopping = true;
    loop.join();
  }
}
