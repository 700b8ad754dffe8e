package dev.memlend.sidecar.fs.lock;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.RangeLock;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LockedRangesTest {
  private static final int BYTES = 24;

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3})
  void rangesAgreeWithALockForEachByteAndCanBeUndone(long seed) {
    var random = new Random(seed);
    String[] model = bytesOf(LockedRanges.NONE);
    var held = LockedRanges.NONE;
    for (int step = 0; step < 2000; step++) {
      int first = random.nextInt(BYTES);
      int last = random.nextInt(first, BYTES);
      var lock = new RangeLock(random.nextInt(3), first, last == BYTES - 1 ? Long.MAX_VALUE : last);
      long handle = random.nextInt(2);
      var next = held.with(lock, handle);
      var undone = next;
      for (var range : held.undoing(lock)) {
        undone = undone.with(range.lock(), range.handle());
      }
      assertThat(undone).isEqualTo(held);
      Arrays.fill(
          model,
          first,
          last + 1,
          lock.type() == RangeLock.UNLOCKED ? "" : lock.type() + "/" + handle);
      assertThat(bytesOf(next)).isEqualTo(model);
      held = next;
    }
  }

  private static String[] bytesOf(LockedRanges held) {
    var bytes = new String[BYTES];
    Arrays.fill(bytes, "");
    for (var range : held.list()) {
      var lock = range.lock();
      Arrays.fill(
          bytes,
          (int) lock.first(),
          (int) Math.min(lock.last(), BYTES - 1) + 1,
          lock.type() + "/" + range.handle());
    }
    return bytes;
  }
}
