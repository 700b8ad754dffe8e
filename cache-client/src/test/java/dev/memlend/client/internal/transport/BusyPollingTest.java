package dev.memlend.client.internal.transport;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class BusyPollingTest {
  private static final long MILLI = 1_000_000;

  final BusyPolling.Cores cores = new BusyPolling.Cores(0);
  final BusyPolling polling = new BusyPolling(cores);

  @Test
  void stopsForADistantAgentAndResumesOnceItAnswersQuickly() {
    for (int wait = 0; wait < 4; wait++) {
      assertThat(polling.isWorthwhile(0)).isTrue();
      polling.noteWait(200_000);
    }
    assertThat(polling.isWorthwhile(0)).isFalse();
    assertThat(new BusyPolling(cores).isWorthwhile(0)).as("for another agent").isTrue();

    polling.noteWait(30_000);
    assertThat(polling.isWorthwhile(0)).isTrue();
  }

  @Test
  void aYieldToTheAgentChangesNothing() {
    polling.noteYield(0, 40_000);
    assertThat(polling.isWorthwhile(40_000)).isTrue();
  }

  @Test
  void aLostTimeSlicePausesEveryConnectionInProportion() {
    polling.noteYield(0, 3 * MILLI);

    var other = new BusyPolling(cores);
    assertThat(other.isWorthwhile(302 * MILLI)).isFalse();
    assertThat(other.isWorthwhile(303 * MILLI)).isTrue();
  }

  @Test
  void aFrozenProcessPollsAgainWithinASecond() {
    polling.noteYield(0, 60_000 * MILLI);
    assertThat(polling.isWorthwhile(61_000 * MILLI)).isTrue();
  }
}
