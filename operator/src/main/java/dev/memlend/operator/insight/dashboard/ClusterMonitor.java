package dev.memlend.operator.insight.dashboard;

import dev.memlend.operator.http.Route;
import dev.memlend.operator.insight.explain.ReportRoutes;
import dev.memlend.operator.insight.scrape.Fetcher;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.Poller;
import dev.memlend.operator.insight.scrape.Scraper;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Takes snapshots of a cluster, or of the demo's processes, and records their charts. Thread-safe.
 */
public final class ClusterMonitor implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(ClusterMonitor.class);

  /** Viewers within this time share one round of scrapes, and one snapshot. */
  private static final long SHARED_MILLIS = 1000;

  private static final Duration SCRAPE_WAIT = Duration.ofMillis(500);
  private static final Duration FETCH_TIMEOUT = Duration.ofSeconds(5);

  private interface Task {
    void run() throws InterruptedException;
  }

  final ShownSnapshots shown = new ShownSnapshots();

  private final Supplier<Inventory> inventory;
  private final LongSupplier millis;
  private final Scraper scraper;
  private final Charts charts = new Charts();
  private final ReentrantLock refreshLock = new ReentrantLock();
  private final List<Thread> threads = new CopyOnWriteArrayList<>();
  private volatile @Nullable Snapshot latest;

  ClusterMonitor(Supplier<Inventory> inventory, Fetcher fetcher, LongSupplier millis) {
    this.inventory = inventory;
    this.millis = millis;
    scraper = new Scraper(fetcher, millis);
  }

  public static ClusterMonitor start(Supplier<Inventory> inventory) {
    // The time of day, but one that never jumps.
    long offset = System.currentTimeMillis() - System.nanoTime() / 1_000_000;
    var monitor =
        new ClusterMonitor(
            inventory,
            Fetcher.overHttp(FETCH_TIMEOUT, Fetcher.MAX_REPORT_BYTES),
            () -> offset + System.nanoTime() / 1_000_000);
    monitor.repeat("chart-recorder", TimeSeriesStore.COARSE_STEP, monitor::recordHistory);
    return monitor;
  }

  /** The routes behind {@link dev.memlend.operator.report.ReportClient}. */
  public List<Route> routes() {
    return new ReportRoutes(inventory, scraper).routes();
  }

  /** Scrapes as if a dashboard were always open, so that the charts have rates when one is. */
  public void refreshContinuously() {
    repeat("chart-refresher", Duration.ofMillis(Poller.MIN_INTERVAL_MILLIS + 100), this::refresh);
  }

  /** Scrapes a round of agents and sidecars, and charts their answers. */
  Snapshot refresh() throws InterruptedException {
    refreshLock.lockInterruptibly();
    try {
      Snapshot last = latest;
      if (last != null && now() - last.millis() < SHARED_MILLIS) {
        return last;
      }
      Inventory all = inventory.get();
      scraper.scrape(
          Scraper.Scope.of(all.nodes(), all.claims()), Poller.Priority.BACKGROUND, SCRAPE_WAIT);
      Snapshot next = Snapshot.take(now(), all, scraper);
      charts.recordWatched(next);
      latest = next;
      return next;
    } finally {
      refreshLock.unlock();
    }
  }

  /** That of the last refresh if it is recent, so that a search waits for nobody. */
  Snapshot snapshot() throws InterruptedException {
    Snapshot last = latest;
    return last != null && now() - last.millis() <= 5 * SHARED_MILLIS ? last : refresh();
  }

  Inventory inventory() {
    return inventory.get();
  }

  Scraper scraper() {
    return scraper;
  }

  Charts charts() {
    return charts;
  }

  long now() {
    return millis.getAsLong();
  }

  /** Scrapes nothing: while there is no viewer, it charts only what the inventory says. */
  void recordHistory() {
    scraper.evictUnused();
    shown.evictOld();
    latest = null;
    charts.record(Snapshot.take(now(), inventory.get(), scraper));
  }

  private void repeat(String name, Duration interval, Task task) {
    threads.add(Thread.ofPlatform().name(name).daemon().start(() -> loop(interval, task)));
  }

  private static void loop(Duration interval, Task task) {
    try {
      for (; ; Thread.sleep(interval)) {
        try {
          task.run();
        } catch (RuntimeException e) {
          LOG.warn("Cannot record the dashboard's history", e);
        }
      }
    } catch (InterruptedException _) {
      // Closed.
    }
  }

  @Override
  public void close() {
    threads.forEach(Thread::interrupt);
  }
}
