package dev.memlend.agent.store.tenancy;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.IntPredicate;
import org.junit.jupiter.api.Test;

class IdleDetectorTest {
  @Test
  void aClaimWakesAtItsFirstRequestAndIsIdleHalfAMinuteAfterItsLast() {
    assertThat(changesInAnHour(second -> second >= 5 && second <= 100)).containsExactly(5, 130);
  }

  @Test
  void aClaimThatAsksEveryMinuteAndAHalfSoonCountsAsActiveForGood() {
    assertThat(changesInAnHour(second -> second % 90 == 0)).containsExactly(0, 30, 90, 150, 180);
  }

  @Test
  void aLongSleepRestoresTheShortWait() {
    assertThat(changesInAnHour(List.of(0, 40, 2000)::contains))
        .containsExactly(0, 30, 40, 100, 2000, 2030);
  }

  private static List<Integer> changesInAnHour(IntPredicate asksAt) {
    var idleness = new IdleDetector();
    var changes = new ArrayList<Integer>();
    for (int second = 0; second < 3600; second++) {
      boolean before = idleness.isIdle();
      if (asksAt.test(second)) {
        idleness.noteRequest();
      }
      idleness.observe(TimeUnit.SECONDS.toNanos(second));
      if (idleness.isIdle() != before) {
        changes.add(second);
      }
    }
    return changes;
  }
}
