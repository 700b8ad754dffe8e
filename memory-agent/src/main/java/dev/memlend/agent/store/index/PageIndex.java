package dev.memlend.agent.store.index;

import static java.util.Objects.requireNonNull;

import dev.memlend.agent.store.memory.SegmentPool;
import dev.memlend.linux.Memory;
import dev.memlend.protocol.PageKey;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Finds the pages in all claims' segments, and removes them, counting the losses by cause. */
public final class PageIndex implements AutoCloseable {
  public static final int NONE = Directory.NONE;

  public final SegmentPool pool;
  final Directory directory;
  final HashIndex table;

  /** The numbers of the segments that were read since the {@link SegmentSweeper} last saw them. */
  final BitSet accessed = new BitSet();

  final List<@Nullable Segment> byNumber = new ArrayList<>();
  private final Counter evicted;
  private final Counter reclaimed;
  private final Counter dropped;

  /** It closes the pool. */
  public PageIndex(SegmentPool pool, MeterRegistry registry) throws IOException {
    this.pool = pool;
    directory = new Directory(pool.capacity);
    table = new HashIndex(directory, pool.capacity);
    evicted = lostBytes("evicted", registry);
    reclaimed = lostBytes("reclaimed", registry);
    dropped = lostBytes("dropped", registry);
  }

  /** The page's entry in the {@link Directory}, or {@link #NONE}. */
  public int find(SegmentLog log, int hash, PageKey key) {
    for (int entry = table.first(hash); entry != NONE; entry = directory.next(entry)) {
      if (directory.hash(entry) == hash && segmentOf(entry).log.equals(log)) {
        var segment = segmentOf(entry);
        accessed.set(segment.number);
        boolean found = segment.hasKey(entry, key);
        if (!segment.isKeyIntact(entry)) {
          releaseDropped(segment);
          return find(log, hash, key);
        }
        if (found) {
          return entry;
        }
      }
    }
    return NONE;
  }

  public Segment segmentOf(int entry) {
    return requireNonNull(byNumber.get(directory.segmentOf(entry)));
  }

  /** Opens the log's current segment if the value fits it. Otherwise the log is left with none. */
  public boolean openCurrent(SegmentLog log, int valueBytes) {
    var current = log.current;
    if (current != null && current.fits(valueBytes) && (!current.isLazyFree() || reopen(current))) {
      return true;
    }
    log.closeCurrent();
    return false;
  }

  /** Gives the log a new current segment. */
  public void extend(SegmentLog log) {
    var segment = new Segment(this, pool.take(), log);
    while (byNumber.size() <= segment.number) {
      byNumber.add(null);
    }
    byNumber.set(segment.number, segment);
    log.add(segment);
  }

  /** Removes a page to make room. Its segment stays, even if it is now empty. */
  public void evict(Segment segment, int entry) {
    evicted.increment(segment.footprint(entry));
    segment.log.changing(segment, () -> segment.forget(entry, EvictionCause.EVICTED));
  }

  /** Removes a page that a client has taken or replaced. */
  public void remove(int entry) {
    var segment = segmentOf(entry);
    segment.log.changing(segment, () -> segment.forget(entry, EvictionCause.UNKNOWN));
    if (segment.isLazyFree()) {
      freeIfEmpty(segment);
    }
  }

  /** Returns whether it was empty, and so has gone to the pool's free segments. */
  public boolean freeIfEmpty(Segment segment) {
    if (segment.fullness() > 0) {
      return false;
    }
    if (!segment.isLazyFree()) {
      pool.advise(segment.number, Memory.FREE);
    }
    detach(segment);
    pool.free(segment.number);
    return true;
  }

  /** Returns a segment to the kernel, with the pages in it. */
  public void reclaim(Segment segment) {
    release(segment, reclaimed);
  }

  /** Forgets a segment of which the kernel has dropped a part. */
  public void releaseDropped(Segment segment) {
    release(segment, dropped);
  }

  /** Returns one of the pool's free segments to the kernel. */
  public void releaseFree() {
    releaseMemory(pool.take());
  }

  @Override
  public void close() {
    table.close();
    directory.close();
    pool.close();
  }

  /** False if the kernel had dropped part of it, in which case it is gone. */
  boolean reopen(Segment segment) {
    segment.log.changing(segment, segment::reopen);
    if (segment.isLazyFree()) {
      releaseDropped(segment);
    }
    return !segment.isLazyFree();
  }

  private void release(Segment segment, Counter lost) {
    lost.increment(SegmentPool.SEGMENT_BYTES);
    detach(segment);
    segment.forgetAll(EvictionCause.RECLAIMED);
    releaseMemory(segment.number);
  }

  private void detach(Segment segment) {
    segment.log.remove(segment);
    byNumber.set(segment.number, null);
  }

  private void releaseMemory(int number) {
    pool.release(number);
    directory.release(number);
  }

  private static Counter lostBytes(String cause, MeterRegistry registry) {
    return Counter.builder("memlend.agent.lost.bytes")
        .description(
            "Memory given up: evicted for other pages, reclaimed by the agent, or dropped by the kernel")
        .tag("cause", cause)
        .register(registry);
  }
}
