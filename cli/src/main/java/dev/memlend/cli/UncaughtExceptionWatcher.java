package dev.memlend.cli;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Notices that a thread has died of an exception. Nothing starts it again, so the process can no
 * longer be trusted to do its job: an agent without its lender thread would never give memory back.
 */
final class UncaughtExceptionWatcher implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(UncaughtExceptionWatcher.class);

  private final Thread.@Nullable UncaughtExceptionHandler earlier =
      Thread.getDefaultUncaughtExceptionHandler();
  private final CompletableFuture<Void> first = new CompletableFuture<>();

  private UncaughtExceptionWatcher() {}

  static UncaughtExceptionWatcher watch() {
    var uncaught = new UncaughtExceptionWatcher();
    Thread.setDefaultUncaughtExceptionHandler(uncaught::died);
    return uncaught;
  }

  /** Fails at the first death. */
  CompletableFuture<Void> first() {
    return first;
  }

  private void died(Thread thread, Throwable cause) {
    LOG.error("Thread {} has died", thread.getName(), cause);
    // A virtual thread serves one request, and the next gets another.
    if (!thread.isVirtual()) {
      first.completeExceptionally(
          new IOException("stopping, as thread " + thread.getName() + " has died: " + cause));
    }
  }

  @Override
  public void close() {
    Thread.setDefaultUncaughtExceptionHandler(earlier);
  }
}
