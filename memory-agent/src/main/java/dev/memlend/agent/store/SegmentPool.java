package dev.memlend.agent.store;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The address space for all that may be lent, and which parts of it are in use. */
final class SegmentPool implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(SegmentPool.class);

  final Mapping lent;
  final Directory directory;
  final HashIndex index;
  final int capacity;

  private final BitSet taken = new BitSet();
  private final List<@Nullable Segment> segments = new ArrayList<>();
  private int size;

  SegmentPool(int capacity) throws IOException {
    this.capacity = capacity;
    lent = new Mapping((long) capacity * PageStore.SEGMENT_BYTES);
    if (!lent.adviseAll(Mapping.FREE)) {
      lent.close();
      throw new IOException("this kernel has no MADV_FREE, so it could not take lent memory back");
    }
    if (!lent.adviseAll(Mapping.COLD)) {
      LOG.warn(
          "This kernel has no MADV_COLD (Linux 5.4): lent pages that are read may count as in use");
    }
    // Without huge pages all is merely slower.
    lent.adviseAll(Mapping.HUGE_PAGE);
    lent.adviseAll(Mapping.DONT_DUMP);
    directory = new Directory(capacity);
    index = new HashIndex(directory, capacity);
  }

  int size() {
    return size;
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

  Segment take(Partition owner) {
    int number = taken.nextClearBit(0);
    var segment = new Segment(this, number, owner);
    if (number == segments.size()) {
      segments.add(segment);
    } else {
      segments.set(number, segment);
    }
    taken.set(number);
    size++;
    return segment;
  }

  /** Empties a segment for a new owner. Its memory stays, which spares a fault and a huge page. */
  Segment recycle(Segment old, Partition owner) {
    old.forgetAll();
    var segment = new Segment(this, old.number, owner);
    segments.set(old.number, segment);
    return segment;
  }

  void release(Segment segment) {
    segment.forgetAll();
    segment.advise(Mapping.DONT_NEED);
    directory.release(segment.number);
    segments.set(segment.number, null);
    taken.clear(segment.number);
    size--;
  }

  @Override
  public void close() {
    index.close();
    directory.close();
    lent.close();
  }
}
