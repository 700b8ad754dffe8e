package dev.memlend.agent.server;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;
import java.time.Duration;
import java.util.HashSet;
import java.util.SplittableRandom;
import java.util.UUID;
import org.junit.jupiter.api.Test;

class HintHandlerTest {
  private static final long PAGE = PageKey.mix(1);
  private static final int BOTH = Hint.WILL_FILL | Hint.SECOND_READ;

  private final HintHandler hintHandler = new HintHandler();

  @Test
  void oneClientFillsAPageWhileOthersWait() {
    assertThat(hintHandler.statusOfMiss(PAGE, Hint.WILL_FILL, 1, 0)).isEqualTo(Status.MISS);

    assertThat(hintHandler.isFilling(PAGE, Hint.WILL_FILL, 2, 1)).isTrue();
    assertThat(hintHandler.statusOfMiss(PAGE, Hint.WILL_FILL, 2, 1)).isEqualTo(Status.FILLING);
    assertThat(hintHandler.isFilling(PAGE, Hint.WILL_FILL, 1, 1)).as("its holder").isFalse();
    assertThat(hintHandler.isFilling(PAGE, Hint.NONE, 2, 1)).as("an older client").isFalse();
    assertThat(hintHandler.statusOfMiss(PAGE, Hint.NONE, 2, 1)).isEqualTo(Status.MISS);
  }

  @Test
  void leaseOfAClientThatNeverPutsPassesOn() {
    hintHandler.statusOfMiss(PAGE, Hint.WILL_FILL, 1, 0);
    long later = FillLeases.LIFETIME_NANOS;

    assertThat(hintHandler.statusOfMiss(PAGE, Hint.WILL_FILL, 2, later)).isEqualTo(Status.MISS);
    assertThat(hintHandler.isFilling(PAGE, Hint.WILL_FILL, 1, later)).isTrue();
  }

  @Test
  void aBulkReadersLeaseLastsLongerAndThenPassesOn() {
    hintHandler.statusOfMiss(PAGE, Hint.WILL_FILL | Hint.BULK, 1, 0);
    long end = FillLeases.BULK_LIFETIME_NANOS;
    assertThat(hintHandler.isFilling(PAGE, Hint.WILL_FILL, 2, end - 1)).isTrue();
    assertThat(hintHandler.statusOfMiss(PAGE, Hint.WILL_FILL, 2, end)).isEqualTo(Status.MISS);
  }

  @Test
  void clientsThatWantOneMissingPageShareFillsForAWhile() {
    hintHandler.statusOfMiss(PAGE, Hint.WILL_FILL, 1, 0);
    hintHandler.statusOfMiss(PAGE + 1, Hint.WILL_FILL, 3, 0);
    assertThat(hintHandler.sharesFills(1, 0)).isFalse();

    hintHandler.isFilling(PAGE, Hint.WILL_FILL, 2, 0);
    assertThat(hintHandler.sharesFills(1, 0)).as("the holder").isTrue();
    assertThat(hintHandler.sharesFills(2, 0)).as("the waiter").isTrue();
    assertThat(hintHandler.sharesFills(3, 0)).as("another page's holder").isFalse();
    assertThat(hintHandler.sharesFills(1, FillLeases.SHARING_NANOS)).isFalse();
  }

  @Test
  void theLeasesOfAThousandPagesInFlightAllHold() {
    long[] pages = new SplittableRandom(1).longs(1000).toArray();
    for (long page : pages) {
      hintHandler.statusOfMiss(page, Hint.WILL_FILL, 1, 0);
    }
    for (long page : pages) {
      assertThat(hintHandler.isFilling(page, Hint.WILL_FILL, 2, 0)).isTrue();
    }
  }

  @Test
  void readersOfAPageThatWasNotKeptDoNotTakeTurns() {
    hintHandler.statusOfMiss(PAGE, Hint.WILL_FILL, 1, 0);
    hintHandler.notePut(PAGE, 0);

    for (int client = 2; client < 5; client++) {
      assertThat(hintHandler.isFilling(PAGE, Hint.WILL_FILL, client, 1)).isFalse();
      assertThat(hintHandler.statusOfMiss(PAGE, Hint.WILL_FILL, client, 1)).isEqualTo(Status.MISS);
    }
  }

  @Test
  void firstMissTakesNoLease() {
    assertThat(hintHandler.statusOfMiss(PAGE, BOTH, 1, 0)).isEqualTo(Status.FIRST_MISS);
    assertThat(hintHandler.statusOfMiss(PAGE, BOTH, 2, 0)).isEqualTo(Status.MISS);
    assertThat(hintHandler.statusOfMiss(PAGE, BOTH, 3, 0)).isEqualTo(Status.FILLING);
  }

  @Test
  void claimsHashAKeyDifferently() {
    var key = new PageKey(new FileId(1, 2), 3);

    assertThat(hintHandler.hashOf(new ClaimId(new UUID(0, 1)), key))
        .isNotEqualTo(hintHandler.hashOf(new ClaimId(new UUID(1, 0)), key));
  }

  @Test
  void onlyAPageFarAboveTheRestIsHot() {
    var random = new SplittableRandom(1);
    var hot = new HashSet<Long>();
    for (int i = 0; i < 10 * HotKeyDetector.ROUND_HITS; i++) {
      long page = i % 20 == 0 ? PAGE : PageKey.mix(2 + random.nextInt(1000));
      if (hintHandler.statusOfHit(page, Hint.CAN_SPREAD, i) == Status.HOT) {
        hot.add(page);
      }
    }

    assertThat(hot).containsExactly(PAGE);
    assertThat(hintHandler.statusOfHit(PAGE, Hint.NONE, 0)).isEqualTo(Status.OK);
  }

  @Test
  void pageReadSlowlyIsNotHot() {
    long gap = Duration.ofMillis(100).toNanos();
    for (int i = 0; i < 10 * HotKeyDetector.HOT_HITS; i++) {
      assertThat(hintHandler.statusOfHit(PAGE, Hint.CAN_SPREAD, i * gap)).isEqualTo(Status.OK);
    }
  }
}
