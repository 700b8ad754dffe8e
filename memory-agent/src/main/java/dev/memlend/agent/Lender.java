package dev.memlend.agent;

import dev.memlend.agent.headroom.Headroom;
import dev.memlend.agent.headroom.LendingController;
import dev.memlend.agent.headroom.LendingSettings;
import dev.memlend.agent.headroom.LimitWatch;
import dev.memlend.agent.store.PageStore;
import dev.memlend.agent.worker.BackgroundWorker;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps the store within what the node can spare, on a thread of its own. Thread-safe. */
final class Lender implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Lender.class);

  private static final long SHORTEST_PAUSE_MILLIS = 120;
  private static final long LONGEST_PAUSE_MILLIS = 500;
  private static final long FULL_CHECK_NANOS = TimeUnit.MILLISECONDS.toNanos(450);

  /** About as fast as neighbours can take memory. */
  private static final long FASTEST_BYTES_PER_MILLI = 10 << 20;

  /** What can be lent. Nothing can while a {@code problem} keeps it from being measured. */
  record Offer(long lendableBytes, boolean reclaiming, @Nullable String problem) {}

  private final PageStore store;
  private final Headroom headroom;
  private final LendingController controller = new LendingController();
  private final BackgroundWorker worker = new BackgroundWorker("agent-lender", this::adjust);
  private final AtomicBoolean limitWritten = new AtomicBoolean();
  private final LimitWatch limits;
  private LendingSettings settings;
  private long lastFullCheck = System.nanoTime();
  private volatile Offer offer = new Offer(0, false, null);

  /** Starts at once. */
  Lender(PageStore store, Headroom headroom, LendingSettings settings, MeterRegistry registry) {
    this.store = store;
    this.headroom = headroom;
    this.settings = settings;
    limits = headroom.watchLimits(this::noteLimitWritten);
    adjust();
    Gauge.builder("memlend.agent.lent.bytes", store::lentBytes)
        .description("Memory that holds claims' pages")
        .register(registry);
    Gauge.builder("memlend.agent.lendable.bytes", () -> offer.lendableBytes())
        .description("All that can be lent now, what is lent included")
        .register(registry);
    Gauge.builder("memlend.agent.node.capacity.bytes", () -> headroom.lastSeen().capacityBytes())
        .description("The node's memory")
        .register(registry);
    Gauge.builder("memlend.agent.node.available.bytes", () -> headroom.lastSeen().availableBytes())
        .description("The node's memory less its working set; what is lent counts as available")
        .register(registry);
    worker.start();
  }

  Offer offer() {
    return offer;
  }

  /** They are in force when this returns. */
  synchronized void setSettings(LendingSettings next) {
    if (!next.equals(settings)) {
      settings = next;
      adjust();
    }
  }

  @Override
  public void close() {
    limits.close();
    worker.close();
    synchronized (this) {
      try {
        headroom.close();
      } catch (IOException e) {
        LOG.warn("Cannot close the kernel's files: {}", e.getMessage());
      }
    }
  }

  private void noteLimitWritten() {
    limitWritten.set(true);
    worker.wake();
  }

  /** Returns the time until it is due again, which is the shorter the less memory is spare. */
  private synchronized Duration adjust() {
    long now = System.nanoTime();
    boolean hasNewLimit = limitWritten.getAndSet(false);
    long spare = 0;
    boolean underPressure = false;
    String problem = null;
    try {
      if (now - lastFullCheck >= FULL_CHECK_NANOS) {
        lastFullCheck = now;
        spare = maintainAndMeasure(now);
        underPressure = headroom.isUnderPressure(now);
      } else {
        spare = hasNewLimit ? 0 : headroom.spareBytesUnderSameLimits(settings);
        if (hasNewLimit || spare < controller.allowedBytes()) {
          spare = maintainAndMeasure(now);
        }
      }
    } catch (IOException | RuntimeException e) {
      spare = 0;
      problem = e instanceof IOException ? e.getMessage() : e.toString();
    }
    long lent = store.lentBytes();
    controller.observe(new LendingController.Reading(now, spare, lent, underPressure));
    long lendable =
        Math.min(controller.allowedBytes(), Math.min(settings.maxLendBytes(), PageStore.MAX_BYTES));
    store.setLimit(lendable);
    publish(new Offer(lendable, controller.isReclaiming(), problem));
    long untilFullCheck = LONGEST_PAUSE_MILLIS - TimeUnit.NANOSECONDS.toMillis(now - lastFullCheck);
    long millis = Math.min((spare - lent) / FASTEST_BYTES_PER_MILLI, untilFullCheck);
    return Duration.ofMillis(
        lent == 0 ? LONGEST_PAUSE_MILLIS : Math.max(SHORTEST_PAUSE_MILLIS, millis));
  }

  /** Upkeep comes first, or lent memory that was read would be measured as active, so in use. */
  private long maintainAndMeasure(long now) throws IOException {
    store.maintain(now);
    return headroom.spareBytes(settings);
  }

  private void publish(Offer next) {
    if (next.problem() != null && offer.problem() == null) {
      LOG.warn("Lending nothing while headroom cannot be measured: {}", next.problem());
    } else if (next.reclaiming() && !offer.reclaiming()) {
      LOG.info("Memory is short: lending at most {}Mi", next.lendableBytes() >> 20);
    }
    offer = next;
  }
}
