package dev.memlend.sidecar.savings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SavingsEstimateTest {
  private static final long MS = 1_000_000;
  private static final int KI = 1024;

  private final List<Tally> slots =
      new ArrayList<>(Collections.nCopies(VolumeModel.SLOTS, Tally.NONE));
  private final VolumeModel volume = new VolumeModel(slots);

  @ParameterizedTest
  @CsvSource({"0, 2", "32, 2.5", "64, 3", "160, 6", "256, 9", "512, 17"})
  void aReadTakesWhatLiesOnTheLineThroughItsNeighbours(int kibibytes, double millis) {
    slots.set(VolumeModel.CALLS, new Tally(10, 0, 20 * MS));
    timed(64 * KI, 3 * MS);
    timed(256 * KI, 9 * MS);

    assertThat(volume.nanosFor(kibibytes * KI) / MS).isCloseTo(millis, within(1e-9));
  }

  @Test
  void noReadIsQuickerThanPrefetchesHaveShownTheVolumeToBe() {
    timed(64 * KI, MS);
    slots.set(VolumeModel.PREFETCHES, new Tally(4, 4096 * KI, 32 * MS));

    assertThat(volume.nanosFor(4 * KI)).isEqualTo(MS);
    assertThat(volume.nanosFor(1024 * KI)).isEqualTo(8 * MS);
  }

  @ParameterizedTest
  @CsvSource({"2000, 1.875", "5, -0.12"})
  void hitsSaveTimeOnASlowVolumeAndCostItOnAFastOne(long volumeMicros, double seconds) {
    var hits = List.of(new Tally(1000, 1000 * 4 * KI, 100 * MS));
    assertThat(new SavingsEstimate(hits, List.of(), Tally.NONE, volume).seconds()).isZero();

    timed(4 * KI, volumeMicros * 1000);

    assertThat(new SavingsEstimate(hits, List.of(), Tally.NONE, volume).seconds())
        .isCloseTo(seconds, within(1e-9));
  }

  @Test
  void onlyAQuestionThatWasQuickerThanTheVolumeIsSpared() {
    slots.set(VolumeModel.CALLS, new Tally(1, 0, 2 * MS));
    var questions = List.of(new Tally(100, 0, 10 * MS), new Tally(40, 0, 90 * MS));

    var estimate =
        new SavingsEstimate(List.of(new Tally(7, 0, 14 * MS)), questions, Tally.NONE, volume);

    assertThat(estimate.calls(5)).isEqualTo(102);
    assertThat(estimate.seconds()).isCloseTo(0.19 - 40 * 50e-6 - 147 * 25e-6, within(1e-9));
  }

  private void timed(int bytes, long nanos) {
    slots.set(VolumeModel.slotOf(bytes), new Tally(2, 2L * bytes, 2 * nanos));
  }
}
