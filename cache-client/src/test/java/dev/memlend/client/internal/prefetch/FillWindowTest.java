package dev.memlend.client.internal.prefetch;

import static dev.memlend.client.internal.prefetch.PrefetchPlan.EXTENT_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayDeque;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FillWindowTest {
  private static final long MILLI = 1_000_000;
  private static final long TRANSFER_NANOS = 8 * MILLI;

  private final FillWindow window = new FillWindow();

  private record Call(long startNanos, long endNanos) {}

  @ParameterizedTest
  @ValueSource(ints = {0, 5, 20, 80})
  void itFillsALinkAndKeepsItsQueueShort(int delayMillis) {
    var calls = new ArrayDeque<Call>();
    long linkFreeAt = 0;
    long now = 0;
    long slowest = 0;
    int extents = 1000;
    for (int done = 0; done < extents; done++) {
      while (window.hasRoom()) {
        window.acquire(EXTENT_BYTES);
        linkFreeAt = Math.max(linkFreeAt, now) + TRANSFER_NANOS;
        calls.add(new Call(now, linkFreeAt + delayMillis * MILLI));
      }
      var call = calls.remove();
      now = call.endNanos;
      slowest = Math.max(slowest, now - call.startNanos);
      window.noteRead(EXTENT_BYTES, now - call.startNanos, now);
      window.release(EXTENT_BYTES);
    }
    assertThat(now).isLessThan(extents * TRANSFER_NANOS * 21 / 20);
    long inSmallestWindow = 2 * TRANSFER_NANOS + delayMillis * MILLI;
    assertThat(slowest).isLessThanOrEqualTo(2 * inSmallestWindow + 2 * TRANSFER_NANOS);
  }

  @Test
  void itGrowsAgainOnAVolumeThatHasBecomeSlower() {
    window.noteRead(EXTENT_BYTES, MILLI, 0);
    window.acquire(4 * EXTENT_BYTES);
    for (int i = 0; i < 30; i++) {
      window.noteRead(EXTENT_BYTES, 30 * MILLI, i * MILLI);
    }
    assertThat(window.hasRoom()).isTrue();
  }

  @Test
  void readersOwnMissesLeaveNoRoomForPrefetches() {
    window.acquire(2 * EXTENT_BYTES);
    assertThat(window.hasRoom()).isFalse();
    window.release(EXTENT_BYTES);
    assertThat(window.hasRoom()).isTrue();
  }
}
