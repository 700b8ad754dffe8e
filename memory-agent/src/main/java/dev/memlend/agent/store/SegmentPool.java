package dev.memlend.agent.store;

import static java.util.Objects.requireNonNull;

import dev.memlend.linux.Memory;
import java.io.IOException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The address space for all that may be lent. A segment is vacant, reserved while it is faulted in,
 * free (in memory, empty, and the kernel's to take) or in use. Guarded by the store's lock.
 */
final class SegmentPool implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(SegmentPool.class);

  static final int NONE = -1;

  final MemoryRegion lent;
  final Directory directory;
  final HashIndex index;
  final int capacity;

  private final BitSet taken = new BitSet();
  private final List<@Nullable Segment> segments = new ArrayList<>();
  private final BitSet free = new BitSet();
  private int size;
  private int freeCount;
  private int reservedCount;

  SegmentPool(int capacity) throws IOException {
    this(regionOf((long) capacity * PageStore.SEGMENT_BYTES));
  }

  SegmentPool(MemoryRegion lent) throws IOException {
    this.lent = lent;
    capacity = (int) (lent.memory.byteSize() / PageStore.SEGMENT_BYTES);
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
    directory = new Directory(capacity);
    index = new HashIndex(directory, capacity);
  }

  private static MemoryRegion regionOf(long bytes) throws IOException {
    if (!Boolean.getBoolean(HeldRegion.PROPERTY)) {
      return new MemoryRegion(bytes);
    }
    LOG.warn("{} is set: the kernel cannot take lent memory back", HeldRegion.PROPERTY);
    return new HeldRegion(bytes);
  }

  /** The segments in use. */
  int size() {
    return size;
  }

  int freeCount() {
    return freeCount;
  }

  /** All that are not vacant. */
  int footprint() {
    return size + freeCount + reservedCount;
  }

  /** Every segment's number is below this. */
  int bound() {
    return segments.size();
  }

  @Nullable Segment at(int number) {
    return segments.get(number);
  }

  Segment holderOf(int entry) {
    return requireNonNull(segments.get(Directory.segmentOf(entry)));
  }

  /** Sets a vacant segment aside for {@link #faultIn} and then {@link #addFree}. */
  int reserve() {
    int number = taken.nextClearBit(0);
    if (number == segments.size()) {
      segments.add(null);
    }
    taken.set(number);
    reservedCount++;
    return number;
  }

  /** Takes milliseconds, and needs no lock. */
  void faultIn(int reserved) {
    lent.populate(startOf(reserved), PageStore.SEGMENT_BYTES);
    lent.advise(startOf(reserved), PageStore.SEGMENT_BYTES, Memory.FREE);
  }

  void addFree(int reserved) {
    reservedCount--;
    free.set(reserved);
    freeCount++;
  }

  /** A free segment, or else a vacant one. */
  Segment take(Partition owner) {
    if (freeCount == 0) {
      addFree(reserve());
    }
    var segment = new Segment(this, removeFree(), owner);
    segments.set(segment.number, segment);
    size++;
    return segment;
  }

  /** Frees a segment that holds nothing. Its memory stays, which spares the next owner a fault. */
  void empty(Segment segment) {
    if (!segment.isLazyFree()) {
      segment.advise(Memory.FREE);
    }
    segments.set(segment.number, null);
    size--;
    free.set(segment.number);
    freeCount++;
  }

  void release(Segment segment) {
    segments.set(segment.number, null);
    size--;
    vacate(segment.number);
  }

  void releaseFree() {
    vacate(removeFree());
  }

  private int removeFree() {
    int number = free.nextSetBit(0);
    free.clear(number);
    freeCount--;
    return number;
  }

  private void vacate(int number) {
    lent.advise(startOf(number), PageStore.SEGMENT_BYTES, Memory.DONT_NEED);
    directory.release(number);
    taken.clear(number);
  }

  private static long startOf(int number) {
    return (long) number * PageStore.SEGMENT_BYTES;
  }

  @Override
  public void close() {
    index.close();
    directory.close();
    lent.close();
  }
}
