package dev.memlend.sidecar.fs.lock;

import dev.memlend.sidecar.fs.handle.Handle;
import java.util.HashMap;
import java.util.Map;

/**
 * Lets a lock request wait, once, for the RELEASE of handles that were closed before it. The kernel
 * sends that only after {@code close} has returned, and until then their locks stand. For one
 * thread at a time.
 */
final class ReleaseWait {
  /** Some 130 ms of a waiter's pauses. A deadline would also pass while the server stands still. */
  private static final int MAX_POLLS = 12;

  private final Map<Handle, Integer> closes = new HashMap<>();
  private int polls;
  private boolean begun;

  /** Make it before the first attempt, which a release may overtake. */
  ReleaseWait(Handle asking) {
    for (var other : asking.open.handles) {
      int close = other == asking ? 0 : other.locks.possibleLastClose();
      if (close != 0) {
        closes.put(other, close);
      }
    }
  }

  /** Returns whether there is to be another attempt. */
  boolean begin() {
    boolean first = !begun;
    begun = true;
    return first && !closes.isEmpty();
  }

  /** Call it once for each pause. */
  boolean isUnderWay() {
    if (!begun) {
      return false;
    }
    closes.keySet().removeIf(handle -> !handle.open.handles.contains(handle));
    if (++polls > MAX_POLLS) {
      closes.forEach((handle, close) -> handle.locks.outlived(close));
      closes.clear();
    }
    return !closes.isEmpty();
  }
}
