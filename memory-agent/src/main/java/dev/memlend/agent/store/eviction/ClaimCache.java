package dev.memlend.agent.store.eviction;

import dev.memlend.agent.store.curve.ReadCounts;
import dev.memlend.agent.store.index.EvictionCause;
import dev.memlend.agent.store.index.PageIndex;
import dev.memlend.agent.store.index.Segment;
import dev.memlend.agent.store.index.SegmentLog;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.ValueRange;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.SplittableRandom;

/** One claim's pages. It reads and writes them, and tells the claim's policy of each use. */
public final class ClaimCache implements AutoCloseable {
  public static final int MISS = -1;

  /** A page on its way in. {@code wasLost} if it was evicted or reclaimed not long ago. */
  public record Put(int hash, int access, boolean wasLost) {}

  public final SegmentLog log;
  public final EvictionPolicy policy;
  public final ReadCounts reads = new ReadCounts();
  final SplittableRandom random;
  private final PageIndex index;

  /** Unknown to clients, who therefore cannot choose keys that share a bucket. */
  private final long seed;

  public ClaimCache(
      PageIndex index, EvictionPolicy.Factory policies, SplittableRandom parent, Runnable wake)
      throws IOException {
    this.index = index;
    log = new SegmentLog(index.pool.capacity);
    try {
      var context = new EvictionPolicy.Context(reads, log::pageCount, parent.split(), wake);
      policy = policies.create(context);
    } catch (IOException e) {
      log.close();
      throw e;
    }
    random = parent.split();
    seed = random.nextLong();
  }

  /** Copies the range and returns its length, or {@link #MISS}. */
  public int read(ValueRange range, MemorySegment into, ReadMode mode) {
    int hash = hash(range.key());
    int entry = index.find(log, hash, range.key());
    if (entry == PageIndex.NONE) {
      return miss(range.key(), mode);
    }
    var segment = index.segmentOf(entry);
    int bytes = segment.copy(entry, range, into);
    if (bytes == Segment.DROPPED) {
      index.releaseDropped(segment);
      return miss(range.key(), mode);
    }
    if (mode == ReadMode.PEEK) {
      return bytes;
    }
    reads.countHit();
    int access = policy.onHit(hash, segment.access(entry), segment.valueBytes(entry), mode);
    segment.setAccess(entry, access);
    if (mode == ReadMode.TAKE) {
      index.remove(entry);
    }
    return bytes;
  }

  /** Records a miss, and returns {@link #MISS}. */
  public int miss(PageKey key, ReadMode mode) {
    int hash = hash(key);
    int ghost = log.ghosts.remove(hash);
    reads.countMiss(EvictionCause.of(ghost));
    log.ghosts.add(hash, policy.onMiss(hash, ghost, mode), EvictionCause.of(ghost));
    return MISS;
  }

  public EvictionCause causeOfMiss(PageKey key) {
    return EvictionCause.of(log.ghosts.find(hash(key)));
  }

  /** Removes any earlier value. The caller appends the new one, or else adds its ghost. */
  public Put beginPut(PageKey key, int valueBytes) {
    int hash = hash(key);
    int earlier = index.find(log, hash, key);
    if (earlier != PageIndex.NONE) {
      index.remove(earlier);
    }
    int ghost = log.ghosts.remove(hash);
    boolean wasLost = EvictionCause.of(ghost) != EvictionCause.UNKNOWN;
    return new Put(hash, policy.onPut(hash, ghost, valueBytes), wasLost);
  }

  @Override
  public void close() {
    policy.close();
    log.close();
  }

  private int hash(PageKey key) {
    return (int) mix(mix(mix(seed ^ key.file().high()) ^ key.file().low()) ^ key.index());
  }

  private static long mix(long bits) {
    long mixed = (bits ^ (bits >>> 32)) * 0x9e3779b97f4a7c15L;
    mixed = (mixed ^ (mixed >>> 29)) * 0xbf58476d1ce4e5b9L;
    return mixed ^ (mixed >>> 32);
  }
}
