package dev.memlend.agent.store.index;

import dev.memlend.agent.store.memory.SegmentPool;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** The segments that one claim holds. At most two of them are open. */
public final class SegmentLog implements AutoCloseable {
  /** Compacting a fuller segment would move more than seven bytes for each that it wins. */
  private static final int WORTH_COMPACTING = SegmentPool.SEGMENT_BYTES / 8 * 7;

  private static final Comparator<Segment> EMPTIEST_FIRST =
      Comparator.comparingInt(Segment::fullness).thenComparingInt(segment -> segment.number);

  public final GhostTable ghosts;
  long valueBytes;
  int pageCount;

  /** Where puts go. */
  @Nullable Segment current;

  /** Where pages go that outlive their segment: apart from new ones, most of which soon die. */
  @Nullable Segment survivors;

  /** The segment that puts filled last. In a scan or a loop it is the first to go. */
  private @Nullable Segment newest;

  private final List<Segment> held = new ArrayList<>();

  /** The lazy-free segments that are worth compacting. */
  private final TreeSet<Segment> sparse = new TreeSet<>(EMPTIEST_FIRST);

  public SegmentLog(int mostSegments) throws IOException {
    ghosts = new GhostTable(mostSegments);
  }

  public int size() {
    return held.size();
  }

  public int pageCount() {
    return pageCount;
  }

  public long valueBytes() {
    return valueBytes;
  }

  public @Nullable Segment current() {
    return current;
  }

  /** Whether a put needs no further segment. */
  public boolean fits(int valueBytes) {
    return current != null && current.fits(valueBytes);
  }

  /** The emptiest segment that is worth compacting. */
  public @Nullable Segment sparsest() {
    return sparse.isEmpty() ? null : sparse.first();
  }

  public @Nullable Segment halfEmpty() {
    var first = sparsest();
    return first != null && first.fullness() <= SegmentPool.SEGMENT_BYTES / 2 ? first : null;
  }

  /** Fills the array with 1 to {@code most} segments to evict from, and says how many. */
  public int pickCandidates(Segment[] into, int most, SplittableRandom random) {
    int count = 0;
    if (newest != null && held.size() > most) {
      into[count++] = newest;
    }
    for (int i = 0; i < Math.min(held.size(), most) && count < most; i++) {
      var segment = held.get(held.size() > most ? random.nextInt(held.size()) : i);
      if (segment.isLazyFree()) {
        into[count++] = segment;
      }
    }
    if (count == 0) {
      into[count++] = survivors != null ? survivors : held.getFirst();
    }
    return count;
  }

  /** Lets the kernel take the open segments too. The next put reopens the current one. */
  public void markAllLazyFree() {
    markLazyFree(current);
    setSurvivors(null);
  }

  @Override
  public void close() {
    ghosts.close();
  }

  /** Runs a change of a segment's fullness or state, which decide its place among the sparse. */
  void changing(Segment segment, Runnable change) {
    sparse.remove(segment);
    change.run();
    if (segment.isLazyFree() && segment.fullness() <= WORTH_COMPACTING) {
      sparse.add(segment);
    }
  }

  void closeCurrent() {
    markLazyFree(current);
    newest = current != null ? current : newest;
    current = null;
  }

  void setSurvivors(@Nullable Segment segment) {
    markLazyFree(survivors);
    if (segment != null) {
      clearRolesOf(segment);
    }
    survivors = segment;
  }

  /** It becomes the current one. */
  void add(Segment segment) {
    segment.place = held.size();
    held.add(segment);
    ghosts.growFor(held.size());
    current = segment;
  }

  void remove(Segment segment) {
    sparse.remove(segment);
    clearRolesOf(segment);
    var last = held.removeLast();
    if (!last.equals(segment)) {
      last.place = segment.place;
      held.set(last.place, last);
    }
  }

  private void clearRolesOf(Segment segment) {
    current = segment.equals(current) ? null : current;
    survivors = segment.equals(survivors) ? null : survivors;
    newest = segment.equals(newest) ? null : newest;
  }

  private void markLazyFree(@Nullable Segment segment) {
    if (segment != null && !segment.isLazyFree()) {
      changing(segment, segment::markLazyFree);
    }
  }
}
