package dev.memlend.agent.store.memory;

import dev.memlend.linux.Memory;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.BitSet;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The address space for all that may be lent, in numbered segments. A segment is vacant (not in
 * memory), reserved (being faulted in), free (in memory, empty, and marked MADV_FREE) or in use.
 */
public final class SegmentPool implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(SegmentPool.class);

  /** One huge page. */
  public static final int SEGMENT_BYTES = 2 << 20;

  /** Each segment takes about 200 bytes of heap, and this many fit the agent's heap. */
  public static final long MAX_BYTES = 512L << 30;

  public static final int NONE = -1;

  /** For measurements alone: without the kernel as a safety net, a node can run out of memory. */
  private static final String HOLD_PROPERTY = "memlend.benchmark.holdMemory";

  public final MemoryRegion lent;
  public final int capacity;

  private final BitSet taken = new BitSet();
  private final BitSet free = new BitSet();
  private final boolean held;
  private int size;
  private int freeCount;
  private int reservedCount;

  /** Memory that is {@code held} is never marked MADV_FREE. See {@link #HOLD_PROPERTY}. */
  public SegmentPool(long bytes, boolean held) throws IOException {
    this.held = held;
    capacity = segmentsIn(bytes);
    lent = new MemoryRegion((long) capacity * SEGMENT_BYTES);
    if (!lent.adviseAll(Memory.FREE)) {
      lent.close();
      throw new IOException("this kernel has no MADV_FREE, so it could not take lent memory back");
    }
    if (!lent.adviseAll(Memory.COLD)) {
      LOG.warn(
          "This kernel has no MADV_COLD (Linux 5.4): lent pages that are read may count as in use");
    }
    // Without huge pages all is merely slower.
    lent.adviseAll(Memory.HUGE_PAGE);
    lent.adviseAll(Memory.DONT_DUMP);
  }

  public static int segmentsIn(long bytes) {
    return (int) (Math.clamp(bytes, 0, MAX_BYTES) / SEGMENT_BYTES);
  }

  public static SegmentPool of(long bytes) throws IOException {
    boolean held = Boolean.getBoolean(HOLD_PROPERTY);
    if (held) {
      LOG.warn("{} is set: the kernel cannot take lent memory back", HOLD_PROPERTY);
    }
    return new SegmentPool(bytes, held);
  }

  /** The segments in use. */
  public int size() {
    return size;
  }

  public int freeCount() {
    return freeCount;
  }

  /** All that are not vacant. */
  public int footprint() {
    return size + freeCount + reservedCount;
  }

  public MemorySegment memoryOf(int number) {
    return lent.memory.asSlice(startOf(number), SEGMENT_BYTES);
  }

  public void advise(int number, int advice) {
    if (!held || advice != Memory.FREE) {
      lent.advise(startOf(number), SEGMENT_BYTES, advice);
    }
  }

  /** Whether the kernel has dropped any of a segment's first bytes. */
  public boolean hasHoles(int number, int bytes) {
    return lent.hasHoles(startOf(number), bytes);
  }

  /** Sets a vacant segment aside for {@link #faultIn} and then {@link #addFree}. */
  public int reserve() {
    int number = taken.nextClearBit(0);
    taken.set(number);
    reservedCount++;
    return number;
  }

  /** Takes milliseconds, and needs no lock. */
  public void faultIn(int reserved) {
    lent.populate(startOf(reserved), SEGMENT_BYTES);
    advise(reserved, Memory.FREE);
  }

  public void addFree(int reserved) {
    reservedCount--;
    free.set(reserved);
    freeCount++;
  }

  /** Puts a free segment to use, or else a vacant one. */
  public int take() {
    if (freeCount == 0) {
      addFree(reserve());
    }
    int number = free.nextSetBit(0);
    free.clear(number);
    freeCount--;
    size++;
    return number;
  }

  /** Ends a segment's use. Its memory stays, which spares the next owner a fault. */
  public void free(int number) {
    size--;
    free.set(number);
    freeCount++;
  }

  /** Ends a segment's use, and returns its memory to the kernel. */
  public void release(int number) {
    size--;
    advise(number, Memory.DONT_NEED);
    taken.clear(number);
  }

  private static long startOf(int number) {
    return (long) number * SEGMENT_BYTES;
  }

  @Override
  public void close() {
    lent.close();
  }
}
