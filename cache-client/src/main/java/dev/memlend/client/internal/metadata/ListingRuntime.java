package dev.memlend.client.internal.metadata;

import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/**
 * The clock and threads that a {@link MetadataCache} works with.
 *
 * @param clock epoch millis, since other machines judge a reading's age
 * @param listers runs a task for each folder, which waits for tasks of {@code stats}
 */
public record ListingRuntime(LongSupplier clock, Executor listers, Executor stats) {
  private static final int LISTERS = 4;
  private static final int STATS = 16;

  /** Its threads start when there is work, and end when there is none. */
  public static ListingRuntime ofThreads() {
    return new ListingRuntime(
        System::currentTimeMillis, pool("memlend-list", LISTERS), pool("memlend-stat", STATS));
  }

  /** The pending folders, and each one's batch of entries, bound the queues. */
  private static Executor pool(String name, int threads) {
    var pool =
        new ThreadPoolExecutor(
            threads,
            threads,
            2,
            TimeUnit.SECONDS,
            new LinkedBlockingQueue<>(),
            Thread.ofPlatform().name(name).daemon().factory());
    pool.allowCoreThreadTimeOut(true);
    return pool;
  }
}
