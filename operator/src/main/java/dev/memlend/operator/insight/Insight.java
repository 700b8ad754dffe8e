package dev.memlend.operator.insight;

import dev.memlend.operator.https.Route;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Watches a cluster, or the demo's processes, for those who ask. Thread-safe. */
public final class Insight implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Insight.class);

  /** Viewers within this time share one round of questions, and one snapshot. */
  private static final long SHARED_MILLIS = 1000;

  private static final Duration SWEEP_PATIENCE = Duration.ofMillis(500);

  private final Supplier<Inventory> inventory;
  private final LongSupplier millis;
  private final Probes probes;
  private final Charts charts = new Charts();
  private final ReentrantLock sweeping = new ReentrantLock();
  private final Thread recorder =
      Thread.ofPlatform().name("insight-history").daemon().unstarted(this::keepHistory);
  private volatile @Nullable Snapshot swept;

  Insight(Supplier<Inventory> inventory, Fetch fetch, LongSupplier millis) {
    this.inventory = inventory;
    this.millis = millis;
    probes = new Probes(fetch, millis);
  }

  public static Insight start(Supplier<Inventory> inventory) {
    // The time of day, but one that never jumps.
    long offset = System.currentTimeMillis() - System.nanoTime() / 1_000_000;
    var insight =
        new Insight(inventory, Fetch::overHttp, () -> offset + System.nanoTime() / 1_000_000);
    insight.recorder.start();
    return insight;
  }

  /** The routes behind {@link dev.memlend.operator.report.ReportClient}. */
  public List<Route> routes() {
    return new Answers(inventory, probes).routes();
  }

  /** Asks a round of agents and sidecars, as an open dashboard does, and charts their answers. */
  public void look() throws InterruptedException {
    var _ = sweep();
  }

  private Snapshot sweep() throws InterruptedException {
    sweeping.lockInterruptibly();
    try {
      Snapshot last = swept;
      if (last != null && now() - last.millis() < SHARED_MILLIS) {
        return last;
      }
      Inventory all = inventory.get();
      probes.ask(
          Probes.Scope.of(all.nodes(), all.claims()), Poller.Interest.PASSING, SWEEP_PATIENCE);
      Snapshot next = Snapshot.take(now(), all, probes);
      charts.recordWatched(next);
      swept = next;
      return next;
    } finally {
      sweeping.unlock();
    }
  }

  /** That of the last look if it is recent, so that a search waits for nobody. */
  Snapshot snapshot() throws InterruptedException {
    Snapshot last = swept;
    return last != null && now() - last.millis() <= 5 * SHARED_MILLIS ? last : sweep();
  }

  Inventory inventory() {
    return inventory.get();
  }

  Probes probes() {
    return probes;
  }

  Charts charts() {
    return charts;
  }

  long now() {
    return millis.getAsLong();
  }

  /** Asks nobody: while no one looks, it charts only what the inventory says. */
  void recordHistory() {
    probes.forgetUnwanted();
    swept = null;
    charts.record(Snapshot.take(now(), inventory.get(), probes));
  }

  private void keepHistory() {
    while (true) {
      try {
        recordHistory();
      } catch (RuntimeException e) {
        LOG.warn("Cannot record the dashboard's history", e);
      }
      try {
        Thread.sleep(History.COARSE_STEP);
      } catch (InterruptedException closed) {
        return;
      }
    }
  }

  @Override
  public void close() {
    recorder.interrupt();
  }
}
