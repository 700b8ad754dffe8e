package dev.memlend.agent.store;

import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.ValueRange;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.BitSet;
import java.util.List;
import java.util.function.BooleanSupplier;

/**
 * Opaque values in lent memory, by claim and key. Thread-safe.
 *
 * <p>One lock covers everything, and a read copies its bytes out while it holds it. So no segment
 * can change hands under a reader, and taking memory back never waits for a slow client. Long jobs
 * take the lock once for each segment, and memory is faulted in without it.
 */
public final class PageStore implements AutoCloseable {
  public static final int SEGMENT_BYTES = 2 << 20;

  /**
   * Each segment takes about 200 bytes of heap, and this many fit the heap that the agent is given.
   */
  public static final long MAX_BYTES = 512L << 30;

  public static final int MISS = -1;

  private static final int COOLED_PER_ROUND = 1024;
  private static final int ROUNDS_PER_SWEEP = 64;
  private static final int ROUNDS_BEFORE_SEAL = 5;

  private final SegmentPool pool;
  private final Space space;
  private final Partitions partitions = new Partitions();
  private final Refiller refiller = new Refiller(this::refill);

  /** The numbers of warm segments. */
  private final BitSet warm = new BitSet();

  private int coolCursor;
  private int sweepCursor;

  /** It holds nothing until it has a limit and grants. */
  public PageStore(long capacityBytes, MeterRegistry registry) throws IOException {
    this(new SegmentPool(segmentsIn(capacityBytes)), registry);
    refiller.start();
  }

  /** Its caller does the background work, through {@link #refill}. */
  PageStore(SegmentPool pool, MeterRegistry registry) {
    this.pool = pool;
    space = new Space(pool, partitions, registry);
  }

  /**
   * Copies the range and returns its length, or {@link #MISS}. After a miss, {@code into} holds
   * junk.
   */
  public synchronized int get(ClaimId claim, ValueRange range, MemorySegment into) {
    return read(claim, range, into, Afterwards.KEEP);
  }

  /** As {@link #get}, and then forgets the value. */
  public synchronized int take(ClaimId claim, ValueRange range, MemorySegment into) {
    return read(claim, range, into, Afterwards.FORGET);
  }

  /** False if the claim may hold nothing here just now. */
  public boolean put(ClaimId claim, PageKey key, MemorySegment value) {
    if (value.byteSize() < 1 || value.byteSize() > FrameHeader.MAX_VALUE_BYTES) {
      throw new IllegalArgumentException("a value cannot take " + value.byteSize() + " bytes");
    }
    // Puts that outrun the refiller share its work, and hold up no other thread.
    int reserved = reserveFor(claim, (int) value.byteSize());
    if (reserved != SegmentPool.NONE) {
      faultIn(reserved);
    }
    return store(claim, key, value);
  }

  /** When this returns, all that is over the limit is back with the kernel. */
  public void setLimit(long bytes) {
    synchronized (this) {
      space.setLimit(segmentsIn(bytes));
    }
    repeat(space::shrinkToLimit);
  }

  /** When this returns, all that is over a grant is back with the kernel. */
  public void setGrants(Grants next) {
    List<Partition> all;
    synchronized (this) {
      partitions.setGrants(next);
      all = List.copyOf(partitions.all());
    }
    all.forEach(partition -> repeat(() -> space.shrinkToGrant(partition)));
    repeat(space::shrinkFree);
    pruneClaims();
  }

  /**
   * One bounded round of upkeep, due a few times a second: seals what nobody writes to, cools what
   * was read, and forgets what the kernel has dropped.
   */
  public void tend(long nanos) {
    age(nanos);
    int cooled = 0;
    while (cooled < COOLED_PER_ROUND && coolNext()) {
      cooled++;
    }
    sweep();
    repeat(space::shrinkFree);
    pruneClaims();
  }

  public synchronized long lentBytes() {
    return (long) pool.size() * SEGMENT_BYTES;
  }

  public synchronized List<Usage> usage() {
    return partitions.all().stream().map(Partition::usage).toList();
  }

  @Override
  public void close() {
    refiller.close();
    synchronized (this) {
      pool.close();
    }
  }

  /** Adds one free segment, from vacant memory or else by eviction. False if none is wanted. */
  boolean refill() {
    int reserved;
    synchronized (this) {
      if (!space.wantsFree()) {
        return false;
      }
      reserved = space.reserve();
      if (reserved == SegmentPool.NONE) {
        return space.evictAhead();
      }
    }
    faultIn(reserved);
    return true;
  }

  private synchronized int reserveFor(ClaimId claim, int valueBytes) {
    var partition = partitions.admit(claim);
    return partition != null && space.lacksFreeFor(partition, valueBytes)
        ? space.reserve()
        : SegmentPool.NONE;
  }

  private void faultIn(int reserved) {
    pool.faultIn(reserved);
    synchronized (this) {
      pool.addFree(reserved);
      // The limit may have fallen meanwhile.
      space.shrinkToLimit();
    }
  }

  private synchronized boolean store(ClaimId claim, PageKey key, MemorySegment value) {
    var partition = partitions.admit(claim);
    if (partition == null) {
      return false;
    }
    partition.idleness.noteRequest();
    partition.putBytes += value.byteSize();
    int earlier = find(partition, key);
    if (earlier != Directory.NONE) {
      space.forget(pool.holderOf(earlier), earlier);
    }
    var before = partition.isWriting() ? partition.current : null;
    var segment = space.roomFor(partition, (int) value.byteSize());
    if (segment == null) {
      return false;
    }
    segment.append(partition.hash(key), key, value);
    partition.used(segment);
    if (!segment.equals(before) && space.isBelowLowWatermark()) {
      refiller.wake();
    }
    return true;
  }

  private enum Afterwards {
    KEEP,
    FORGET
  }

  private int read(ClaimId claim, ValueRange range, MemorySegment into, Afterwards afterwards) {
    var partition = partitions.find(claim);
    if (partition == null) {
      return MISS;
    }
    partition.idleness.noteRequest();
    int entry = partition.grantedSegments() == 0 ? Directory.NONE : find(partition, range.key());
    if (entry == Directory.NONE) {
      partition.misses++;
      return MISS;
    }
    var segment = pool.holderOf(entry);
    int bytes = segment.copy(entry, range, into);
    if (bytes == MISS) {
      space.forgetDropped(segment);
      partition.misses++;
      return MISS;
    }
    if (afterwards == Afterwards.FORGET) {
      space.forget(segment, entry);
    } else {
      partition.used(segment);
    }
    partition.hits++;
    return bytes;
  }

  private int find(Partition partition, PageKey key) {
    int hash = partition.hash(key);
    int entry = pool.index.first(hash);
    while (entry != Directory.NONE) {
      if (pool.directory.hash(entry) == hash && pool.holderOf(entry).owner.equals(partition)) {
        var segment = pool.holderOf(entry);
        warm.set(segment.number);
        boolean found = segment.hasKey(entry, key);
        if (!segment.isKeyIntact(entry)) {
          space.forgetDropped(segment);
          return find(partition, key);
        }
        if (found) {
          return entry;
        }
      }
      entry = pool.directory.next(entry);
    }
    return Directory.NONE;
  }

  private synchronized void pruneClaims() {
    partitions.prune();
  }

  private synchronized void age(long nanos) {
    for (var partition : partitions.all()) {
      partition.idleness.observe(nanos);
      // An open segment is memory that the kernel cannot take.
      if (++partition.roundsSincePut == ROUNDS_BEFORE_SEAL && partition.current != null) {
        partition.seal(partition.current);
      }
    }
  }

  private synchronized boolean coolNext() {
    int number = warm.nextSetBit(coolCursor);
    coolCursor = number + 1;
    if (number < 0) {
      return false;
    }
    warm.clear(number);
    var segment = pool.at(number);
    if (segment != null) {
      segment.cool();
    }
    return true;
  }

  /** The kernel drops segments in runs, so finding one does not count against the round's share. */
  private synchronized void sweep() {
    int share = Math.clamp(pool.bound() / ROUNDS_PER_SWEEP, 16, 256);
    for (int seen = 0; share > 0 && seen < Math.min(pool.bound(), 256); seen++) {
      sweepCursor = (sweepCursor + 1) % pool.bound();
      var segment = pool.at(sweepCursor);
      if (segment != null && segment.isDropped()) {
        space.forgetDropped(segment);
      } else {
        share--;
      }
    }
  }

  private void repeat(BooleanSupplier step) {
    boolean more = true;
    while (more) {
      synchronized (this) {
        more = step.getAsBoolean();
      }
    }
  }

  static int segmentsIn(long bytes) {
    return (int) (Math.clamp(bytes, 0, MAX_BYTES) / SEGMENT_BYTES);
  }
}
