package dev.memlend.agent.store;

import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.ValueRange;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.security.SecureRandom;
import java.util.BitSet;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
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

  private static final int DEACTIVATED_PER_ROUND = 1024;
  private static final int ROUNDS_PER_SWEEP = 64;

  private final SegmentPool pool;
  private final SegmentAllocator allocator;
  private final Partitions partitions;
  private final PageRemover losses;
  private final BackgroundWorker background = new BackgroundWorker(this::runBackgroundStep);

  /** The numbers of warm segments. */
  private final BitSet accessed = new BitSet();

  private int deactivateCursor;
  private int sweepCursor;

  /** It holds nothing until it has a limit and grants. */
  public PageStore(long capacityBytes, MeterRegistry registry) throws IOException {
    this(new SegmentPool(segmentsIn(capacityBytes)), registry, new SecureRandom().nextLong());
    background.start();
  }

  /** Its caller does the background work, through {@link #runBackgroundStep}. */
  PageStore(SegmentPool pool, MeterRegistry registry, long seed) {
    this.pool = pool;
    partitions = new Partitions(pool.capacity, new SplittableRandom(seed), background::wake);
    losses = new PageRemover(pool, registry);
    allocator = new SegmentAllocator(pool, partitions, losses);
  }

  /**
   * Copies the range and returns its length, or {@link #MISS}. After a miss, {@code into} holds
   * junk.
   */
  public synchronized int get(ClaimId claim, ValueRange range, MemorySegment into) {
    return read(claim, range, into, ReadMode.GET);
  }

  /** As {@link #get}, and then forgets the value. */
  public synchronized int take(ClaimId claim, ValueRange range, MemorySegment into) {
    return read(claim, range, into, ReadMode.TAKE);
  }

  /**
   * False if the claim may hold nothing here just now, or if memory is full and puts have outrun
   * eviction. It never evicts.
   */
  public boolean put(ClaimId claim, PageKey key, MemorySegment value) {
    if (value.byteSize() < 1 || value.byteSize() > FrameHeader.MAX_VALUE_BYTES) {
      throw new IllegalArgumentException("a value cannot take " + value.byteSize() + " bytes");
    }
    // While there is room a put is kept, even if it must fault memory in. It holds up no other
    // thread.
    int reserved = reserveFor(claim, (int) value.byteSize());
    if (reserved != SegmentPool.NONE) {
      faultIn(reserved);
    }
    return store(claim, key, value);
  }

  /** When this returns, all that is over the limit is back with the kernel. */
  public void setLimit(long bytes) {
    synchronized (this) {
      allocator.setLimit(segmentsIn(bytes));
    }
    repeat(allocator::shrinkToLimit);
  }

  /** When this returns, all that is over a grant is back with the kernel. */
  public void setGrants(Grants next) {
    List<Partition> all;
    synchronized (this) {
      partitions.setGrants(next);
      all = List.copyOf(partitions.all());
    }
    all.forEach(partition -> repeat(() -> allocator.shrinkToGrant(partition)));
    repeat(allocator::shrinkFree);
    pruneClaims();
  }

  /**
   * One bounded round of upkeep, due a few times a second: seals what nobody writes to, cools what
   * was read, and forgets what the kernel has dropped.
   */
  public void maintain(long nanos) {
    age(nanos);
    int deactivated = 0;
    while (deactivated < DEACTIVATED_PER_ROUND && deactivateNext()) {
      deactivated++;
    }
    sweep();
    repeat(allocator::shrinkFree);
    pruneClaims();
  }

  /** False while every put of the claim would be refused. */
  public synchronized boolean canHold(ClaimId claim) {
    return allocator.limitBytes() > 0 && partitions.isGranted(claim);
  }

  public synchronized long lentBytes() {
    return (long) pool.size() * SEGMENT_BYTES;
  }

  public synchronized List<Usage> usage() {
    return partitions.all().stream().map(Partition::usage).toList();
  }

  /** Empty if the claim has read nothing here. */
  public Optional<MissCurve> missCurve(ClaimId claim) {
    Partition partition;
    synchronized (this) {
      partition = partitions.find(claim);
    }
    return partition == null ? Optional.empty() : partition.history.sampler.curve();
  }

  @Override
  public void close() {
    background.close();
    synchronized (this) {
      partitions.close();
      pool.close();
    }
  }

  /** One step of the background's work. False if there is none. */
  boolean runBackgroundStep() {
    AccessSampler due;
    synchronized (this) {
      due = partitions.dueSampler();
    }
    if (due != null) {
      due.drain();
    }
    return makeRoom() || due != null;
  }

  private boolean makeRoom() {
    int reserved;
    synchronized (this) {
      if (allocator.trim()) {
        return true;
      }
      if (!allocator.wantsFree()) {
        return false;
      }
      reserved = allocator.reserve();
      if (reserved == SegmentPool.NONE) {
        return allocator.evictAhead();
      }
    }
    faultIn(reserved);
    return true;
  }

  private synchronized int reserveFor(ClaimId claim, int valueBytes) {
    var partition = partitions.admit(claim);
    return partition != null && allocator.lacksFreeFor(partition, valueBytes)
        ? allocator.reserve()
        : SegmentPool.NONE;
  }

  private void faultIn(int reserved) {
    pool.faultIn(reserved);
    synchronized (this) {
      pool.addFree(reserved);
      // The limit may have fallen meanwhile.
      allocator.shrinkToLimit();
    }
  }

  private synchronized boolean store(ClaimId claim, PageKey key, MemorySegment value) {
    var partition = partitions.admit(claim);
    if (partition == null) {
      return false;
    }
    partition.idleness.noteRequest();
    partition.putBytes += value.byteSize();
    int bytes = (int) value.byteSize();
    int hash = partition.hash(key);
    int earlier = find(partition, hash, key);
    if (earlier != Directory.NONE) {
      losses.forget(pool.holderOf(earlier), earlier);
    }
    var history = partition.history;
    int ghost = history.ghosts.remove(hash);
    int access = history.put(hash, ghost, bytes);
    partition.growth.notePut(
        EvictionCause.of(ghost) != EvictionCause.UNKNOWN,
        (double) Segment.footprintOf(bytes) / allocator.limitBytes());
    var before = partition.isWriting() ? partition.current : null;
    var segment = allocator.roomFor(partition, bytes);
    if (segment == null) {
      history.ghosts.add(
          hash,
          access,
          allocator.limitBytes() == 0 ? EvictionCause.RECLAIMED : EvictionCause.EVICTED);
    } else {
      segment.append(hash, access, key, value);
    }
    if ((segment == null || !segment.equals(before)) && allocator.needsBackground(partition)) {
      background.wake();
    }
    return segment != null;
  }

  private int read(ClaimId claim, ValueRange range, MemorySegment into, ReadMode mode) {
    var partition = partitions.find(claim);
    if (partition == null) {
      return MISS;
    }
    partition.idleness.noteRequest();
    int hash = partition.hash(range.key());
    int entry =
        partition.grantedSegments() == 0 ? Directory.NONE : find(partition, hash, range.key());
    if (entry == Directory.NONE) {
      partition.history.miss(hash, mode);
      return MISS;
    }
    var segment = pool.holderOf(entry);
    int bytes = segment.copy(entry, range, into);
    if (bytes == MISS) {
      losses.dropped(segment);
      partition.history.miss(hash, mode);
      return MISS;
    }
    int access = pool.directory.access(entry);
    pool.directory.setAccess(
        entry, partition.history.hit(hash, access, segment.valueBytes(entry), mode));
    if (mode == ReadMode.TAKE) {
      losses.forget(segment, entry);
    }
    return bytes;
  }

  private int find(Partition partition, int hash, PageKey key) {
    int entry = pool.index.first(hash);
    while (entry != Directory.NONE) {
      if (pool.directory.hash(entry) == hash && pool.holderOf(entry).owner.equals(partition)) {
        var segment = pool.holderOf(entry);
        accessed.set(segment.number);
        boolean found = segment.hasKey(entry, key);
        if (!segment.isKeyIntact(entry)) {
          losses.dropped(segment);
          return find(partition, hash, key);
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
    partitions.all().forEach(partition -> partition.endRound(nanos));
    allocator.endRound();
  }

  private synchronized boolean deactivateNext() {
    int number = accessed.nextSetBit(deactivateCursor);
    deactivateCursor = number + 1;
    if (number < 0) {
      return false;
    }
    accessed.clear(number);
    var segment = pool.at(number);
    if (segment != null) {
      segment.deactivate();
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
        losses.dropped(segment);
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
