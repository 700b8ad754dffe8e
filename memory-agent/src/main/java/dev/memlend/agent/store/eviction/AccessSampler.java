package dev.memlend.agent.store.eviction;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import dev.memlend.agent.store.curve.MissCurve;
import dev.memlend.agent.store.curve.ReadCounts;
import dev.memlend.agent.store.index.Segment;
import dev.memlend.agent.store.memory.MemoryRegion;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.Optional;
import java.util.SplittableRandom;

/**
 * Carries a claim's requests to its {@link PageSample} through a ring outside the heap, so that no
 * request waits for the statistics. The ring is written under the store's lock and read under this
 * one's, and drops what does not fit.
 *
 * <pre>| 0 hash i32 | 4 access word i32 | 8 the value's bytes, 24 bits; flags, 8 bits |</pre>
 */
final class AccessSampler implements AutoCloseable {
  static final int READ = 1;
  static final int MISSED = 2;
  static final int HELD = 4;
  static final int TAKEN = 8;
  static final int IN_SCAN = 16;

  private static final int FLAG_BITS = 8;
  private static final int EVENT_BYTES = 12;
  private static final int EVENTS = 1024;
  private static final int BATCH = 256;

  final PageSample sample;
  private final ReadCounts reads;
  private final MemoryRegion region;
  private final MemorySegment ring;
  private volatile long written;
  private volatile long drained;
  private boolean closed;

  AccessSampler(ReadCounts reads, SplittableRandom random) throws IOException {
    this.reads = reads;
    region = MemoryRegion.ofSmallPages(EVENTS * EVENT_BYTES + PageSample.BYTES);
    ring = region.memory;
    sample = new PageSample(ring.asSlice(EVENTS * EVENT_BYTES), reads, random);
  }

  /** True if this makes a batch that is worth a call of {@link #drain}. */
  boolean note(int hash, int access, int bytes, int flags) {
    long next = written;
    if (!sample.includes(hash) || next - drained == EVENTS) {
      return false;
    }
    long offset = next % EVENTS * EVENT_BYTES;
    ring.set(JAVA_INT, offset, hash);
    ring.set(JAVA_INT, offset + 4, access);
    ring.set(JAVA_INT, offset + 8, bytes << FLAG_BITS | flags);
    written = next + 1;
    return (next + 1 - drained) % BATCH == 0;
  }

  boolean hasBatch() {
    return written - drained >= BATCH;
  }

  synchronized void drain() {
    long end = written;
    for (long next = drained; next < end && !closed; next++) {
      long offset = next % EVENTS * EVENT_BYTES;
      apply(
          ring.get(JAVA_INT, offset),
          ring.get(JAVA_INT, offset + 4),
          ring.get(JAVA_INT, offset + 8));
    }
    drained = end;
    reads.turnPeriod();
  }

  synchronized Optional<MissCurve> curve() {
    drain();
    return sample.curve();
  }

  @Override
  public synchronized void close() {
    closed = true;
    region.close();
  }

  private void apply(int hash, int access, int event) {
    if (!sample.includes(hash)) {
      return;
    }
    if ((event & READ) != 0) {
      sample.read(hash, access, (event & MISSED) != 0);
    }
    if ((event & TAKEN) != 0) {
      sample.remove(hash);
    } else if ((event & HELD) != 0) {
      sample.hold(hash, access, Segment.footprintOf(event >>> FLAG_BITS), (event & IN_SCAN) != 0);
    }
    sample.learn();
  }
}
