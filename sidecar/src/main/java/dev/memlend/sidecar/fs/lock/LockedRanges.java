package dev.memlend.sidecar.fs.lock;

import dev.memlend.linux.RangeLock;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** The range locks of one owner, in order, each with the handle that it was last taken through. */
record LockedRanges(List<Range> list) {
  static final LockedRanges NONE = new LockedRanges(List.of());

  record Range(RangeLock lock, long handle) {}

  /** As they are once a lock has been taken, changed or released. */
  LockedRanges with(RangeLock lock, long handle) {
    var result = new ArrayList<Range>(list.size() + 2);
    for (var range : list) {
      if (range.lock.first() < lock.first()) {
        append(result, part(range, 0, lock.first() - 1));
      }
    }
    if (lock.type() != RangeLock.UNLOCKED) {
      append(result, new Range(lock, handle));
    }
    for (var range : list) {
      if (range.lock.last() > lock.last()) {
        append(result, part(range, lock.last() + 1, Long.MAX_VALUE));
      }
    }
    return new LockedRanges(result);
  }

  /** The changes that put these back after that lock, with no moment in which less is held. */
  List<Range> undoing(RangeLock lock) {
    var changes = new ArrayList<Range>();
    var added = NONE.with(lock, 0);
    for (var range : list) {
      if (range.lock.overlaps(lock)) {
        changes.add(part(range, lock.first(), lock.last()));
        added = added.with(range.lock.withType(RangeLock.UNLOCKED), 0);
      }
    }
    added.list.forEach(range -> changes.add(new Range(range.lock.withType(RangeLock.UNLOCKED), 0)));
    return changes;
  }

  /** One of these that stands in the way of another owner's lock. */
  Optional<RangeLock> conflictWith(RangeLock lock) {
    return list.stream()
        .map(Range::lock)
        .filter(
            held ->
                held.overlaps(lock)
                    && (held.type() == RangeLock.EXCLUSIVE || lock.type() == RangeLock.EXCLUSIVE))
        .findFirst();
  }

  private static Range part(Range range, long first, long last) {
    var lock = range.lock;
    return new Range(
        new RangeLock(lock.type(), Math.max(first, lock.first()), Math.min(last, lock.last())),
        range.handle);
  }

  private static void append(List<Range> ranges, Range next) {
    var previous = ranges.isEmpty() ? null : ranges.getLast();
    if (previous != null
        && previous.handle == next.handle
        && previous.lock.type() == next.lock.type()
        && previous.lock.last() == next.lock.first() - 1) {
      ranges.set(
          ranges.size() - 1,
          new Range(
              new RangeLock(next.lock.type(), previous.lock.first(), next.lock.last()),
              next.handle));
    } else {
      ranges.add(next);
    }
  }
}
