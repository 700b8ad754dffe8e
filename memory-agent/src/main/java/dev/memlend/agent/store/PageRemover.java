package dev.memlend.agent.store;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;

/** Gives up pages, leaving their ghosts, and counts them by cause. Guarded by the store's lock. */
final class PageRemover {
  private final SegmentPool pool;
  private final Counter evicted;
  private final Counter reclaimed;
  private final Counter dropped;

  PageRemover(SegmentPool pool, MeterRegistry registry) {
    this.pool = pool;
    evicted = lostBytes("evicted", registry);
    reclaimed = lostBytes("reclaimed", registry);
    dropped = lostBytes("dropped", registry);
  }

  /** The segment must be unranked meanwhile. */
  void evict(Segment segment, int entry) {
    evicted.increment(segment.footprint(entry));
    segment.forget(entry, EvictionCause.EVICTED);
  }

  /** A client has taken or replaced the page. */
  void forget(Segment segment, int entry) {
    segment.owner.unrank(segment);
    segment.forget(entry, EvictionCause.UNKNOWN);
    if (segment.fullness() == 0 && segment.isLazyFree()) {
      segment.owner.disown(segment);
      pool.empty(segment);
    } else {
      segment.owner.rank(segment);
    }
  }

  void reclaim(Segment segment) {
    reclaimed.increment(PageStore.SEGMENT_BYTES);
    release(segment);
  }

  void dropped(Segment segment) {
    dropped.increment(PageStore.SEGMENT_BYTES);
    release(segment);
  }

  private void release(Segment segment) {
    segment.owner.disown(segment);
    segment.forgetAll(EvictionCause.RECLAIMED);
    pool.release(segment);
  }

  private static Counter lostBytes(String cause, MeterRegistry registry) {
    return Counter.builder("memlend.agent.lost.bytes")
        .description(
            "Memory given up: evicted for other pages, reclaimed by the agent, or dropped by the kernel")
        .tag("cause", cause)
        .register(registry);
  }
}
