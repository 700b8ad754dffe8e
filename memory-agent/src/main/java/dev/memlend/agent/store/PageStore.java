package dev.memlend.agent.store;

import dev.memlend.agent.store.curve.MissCurve;
import dev.memlend.agent.store.eviction.ClaimCache;
import dev.memlend.agent.store.eviction.EvictionPolicy;
import dev.memlend.agent.store.eviction.HitDensityPolicy;
import dev.memlend.agent.store.eviction.ReadMode;
import dev.memlend.agent.store.index.EvictionCause;
import dev.memlend.agent.store.index.PageIndex;
import dev.memlend.agent.store.index.SegmentSweeper;
import dev.memlend.agent.store.memory.SegmentPool;
import dev.memlend.agent.store.tenancy.Grants;
import dev.memlend.agent.store.tenancy.Partition;
import dev.memlend.agent.store.tenancy.Partitions;
import dev.memlend.agent.store.tenancy.SegmentAllocator;
import dev.memlend.agent.store.tenancy.Usage;
import dev.memlend.agent.worker.BackgroundWorker;
import dev.memlend.protocol.Absence;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.ValueRange;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Opaque values in lent memory, by claim and key. Thread-safe.
 *
 * <p>One lock covers everything, and a read copies its bytes out while it holds it. So no segment
 * can change hands under a reader, and taking memory back never waits for a slow client. Long jobs
 * take the lock once for each segment, and memory is faulted in without it.
 */
public final class PageStore implements AutoCloseable {
  public static final int SEGMENT_BYTES = SegmentPool.SEGMENT_BYTES;
  public static final long MAX_BYTES = SegmentPool.MAX_BYTES;
  public static final int MISS = ClaimCache.MISS;

  private static final int DEACTIVATED_PER_ROUND = 1024;

  final PageIndex index;
  private final SegmentPool pool;
  private final Partitions partitions;
  private final SegmentAllocator allocator;
  private final SegmentSweeper sweeper;
  private final BackgroundWorker background =
      new BackgroundWorker(
          "agent-store", () -> runBackgroundStep() ? Duration.ZERO : BackgroundWorker.UNTIL_WOKEN);

  /** It holds nothing until it has a limit and grants. */
  public PageStore(long capacityBytes, MeterRegistry registry) throws IOException {
    long seed = new SecureRandom().nextLong();
    this(SegmentPool.of(capacityBytes), HitDensityPolicy::new, registry, seed);
    background.start();
  }

  /** Its caller does the background work, through {@link #runBackgroundStep}. */
  PageStore(SegmentPool pool, EvictionPolicy.Factory policies, MeterRegistry registry, long seed)
      throws IOException {
    this.pool = pool;
    index = new PageIndex(pool, registry);
    var random = new SplittableRandom(seed);
    Runnable wake = background::wake;
    partitions = new Partitions(() -> new ClaimCache(index, policies, random, wake), pool.capacity);
    allocator = new SegmentAllocator(index, partitions, wake);
    sweeper = new SegmentSweeper(index);
  }

  /** Copies the range and returns its length, or {@link #MISS} with junk in {@code into}. */
  public synchronized int get(ClaimId claim, ValueRange range, MemorySegment into) {
    return read(claim, range, into, ReadMode.GET);
  }

  /** As {@link #get}, but a hit is no use of the value. */
  public synchronized int peek(ClaimId claim, ValueRange range, MemorySegment into) {
    return read(claim, range, into, ReadMode.PEEK);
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
    // While there is room a put is kept, even if it must fault memory in, outside the lock.
    int reserved = reserveFor(claim, (int) value.byteSize());
    if (reserved != SegmentPool.NONE) {
      faultIn(reserved);
    }
    return store(claim, key, value);
  }

  /** When this returns, all that is over the limit is back with the kernel. */
  public void setLimit(long bytes) {
    synchronized (this) {
      allocator.setLimit(bytes);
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
    releaseUnused();
  }

  /**
   * One <em>round</em> of upkeep, due a few times a second. It lets the kernel have the segments
   * that nobody writes to, and forgets those that the kernel has dropped.
   */
  public void maintain(long nanos) {
    synchronized (this) {
      allocator.endRound(nanos);
    }
    int deactivated = 0;
    while (deactivated < DEACTIVATED_PER_ROUND && locked(sweeper::deactivateNext)) {
      deactivated++;
    }
    synchronized (this) {
      sweeper.findDropped();
    }
    releaseUnused();
  }

  /** Why a value that a read has just missed is not held. */
  public synchronized Absence absenceOf(ClaimId claim, PageKey key) {
    var partition = partitions.find(claim);
    return switch (partition == null ? EvictionCause.UNKNOWN : partition.cache.causeOfMiss(key)) {
      case UNKNOWN -> Absence.COLD;
      case EVICTED -> Absence.EVICTED;
      case RECLAIMED -> Absence.RECLAIMED;
    };
  }

  /** False while every put of the claim would be refused. */
  public synchronized boolean canHold(ClaimId claim) {
    return allocator.limitBytes() > 0 && partitions.isGranted(claim);
  }

  /** The most that the claim could hold, if no other wanted any. */
  public synchronized long capacityOf(ClaimId claim) {
    return Math.min(allocator.limitBytes(), partitions.grantedBytes(claim));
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
    return partition == null ? Optional.empty() : partition.cache.policy.missCurve();
  }

  @Override
  public void close() {
    background.close();
    synchronized (this) {
      partitions.close();
      index.close();
    }
  }

  /** One step of the background's work. False if there is none. */
  boolean runBackgroundStep() {
    var policy = policyWithWork();
    if (policy != null) {
      policy.runBackground();
    }
    return makeRoom() || policy != null;
  }

  private synchronized @Nullable EvictionPolicy policyWithWork() {
    for (var partition : partitions.all()) {
      if (partition.cache.policy.hasBackgroundWork()) {
        return partition.cache.policy;
      }
    }
    return null;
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
    return partition == null ? SegmentPool.NONE : allocator.reserveFor(partition, valueBytes);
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
    return partition != null && allocator.put(partition, key, value);
  }

  private int read(ClaimId claim, ValueRange range, MemorySegment into, ReadMode mode) {
    var partition = partitions.find(claim);
    return partition == null ? MISS : partition.read(range, into, mode);
  }

  private void releaseUnused() {
    repeat(allocator::shrinkFree);
    synchronized (this) {
      partitions.prune();
    }
  }

  private void repeat(BooleanSupplier step) {
    boolean more = true;
    while (more) {
      more = locked(step);
    }
  }

  private synchronized boolean locked(BooleanSupplier step) {
    return step.getAsBoolean();
  }
}
