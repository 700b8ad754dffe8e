package dev.memlend.client.internal.version;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Lets the fills of one file that end together be confirmed by one stat. Thread-safe. */
final class SharedStat {
  /** After this a fill is delivered, but not cached. */
  private static final int LONGEST_WAIT_SECONDS = 1;

  private final AtomicReference<@Nullable CompletableFuture<Boolean>> running =
      new AtomicReference<>();

  /** Runs the stat, or waits for the one that is under way. False if that failed or is too slow. */
  boolean runOrJoin(BooleanSupplier stat) {
    var own = new CompletableFuture<Boolean>();
    var other = running.compareAndExchange(null, own);
    if (other != null) {
      return other.copy().completeOnTimeout(false, LONGEST_WAIT_SECONDS, TimeUnit.SECONDS).join();
    }
    boolean succeeded = false;
    try {
      succeeded = stat.getAsBoolean();
      return succeeded;
    } finally {
      running.set(null);
      own.complete(succeeded);
    }
  }
}
