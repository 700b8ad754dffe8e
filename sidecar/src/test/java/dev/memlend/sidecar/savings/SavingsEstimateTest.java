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

    assertThat(volume.nanosFor(kibibytes * KI, 1) / MS).isCloseTo(millis, within(1e-9));
  }

  @Test
  void noReadIsQuickerThanPrefetchesHaveShownTheVolumeToBe() {
    timed(64 * KI, MS);
    slots.set(VolumeModel.PREFETCHES, new Tally(4, 4096 * KI, 32 * MS));

    assertThat(volume.nanosFor(4 * KI, 1)).isEqualTo(MS);
    assertThat(volume.nanosFor(1024 * KI, 1)).isEqualTo(8 * MS);
  }

  @ParameterizedTest
  @CsvSource({"2000, 1.875", "5, -0.12"})
  void hitsSaveTimeOnASlowVolumeAndCostItOnAFastOne(long volumeMicros, double seconds) {
    var hits = List.of(new Tally(1000, 1000 * 4 * KI, 100 * MS));
    assertThat(
            new SavingsEstimate(hits, List.of(), List.of(), Tally.NONE, List.of(), volume)
                .seconds())
        .isZero();

    timed(4 * KI, volumeMicros * 1000);

    assertThat(
            new SavingsEstimate(hits, List.of(), List.of(), Tally.NONE, List.of(), volume)
                .seconds())
        .isCloseTo(seconds, within(1e-9));
  }

  @Test
  void onlyAQuestionThatWasQuickerThanTheVolumeIsSpared() {
    slots.set(VolumeModel.CALLS, new Tally(1, 0, 2 * MS));
    var questions = List.of(new Tally(100, 0, 10 * MS), new Tally(40, 0, 90 * MS));

    var estimate =
        new SavingsEstimate(
            List.of(new Tally(7, 0, 14 * MS)),
            List.of(),
            questions,
            new Tally(140, 0, 3 * MS),
            List.of(),
            volume);

    assertThat(estimate.calls(5)).isEqualTo(102);
    assertThat(estimate.seconds()).isCloseTo(0.19 - 0.003 - 147 * 25e-6, within(1e-9));
  }

  @Test
  void readaheadOverlapsUntilTheVolumesSpeedIsTheLimit() {
    timed(1024 * KI, 20 * MS);
    assertThat(volume.nanosFor(1024 * KI, 2)).isEqualTo(10 * MS);

    slots.set(VolumeModel.PREFETCHES, new Tally(1, 1024 * KI, 16 * MS));

    assertThat(VolumeModel.ofRecord(volume.toRecord()).nanosFor(1024 * KI, 2)).isEqualTo(16 * MS);
  }

  @Test
  void aVolumesSlowAnswersAreNotHeldAgainstTheCache() {
    var misses = new Tally.Adder();
    for (int read = 0; read < 100; read++) {
      misses.add(4 * KI, read % 10 == 0 ? 50 * MS : MS);
    }
    slots.set(VolumeModel.slotOf(4 * KI), misses.sum());
    var all = List.of(misses.sum());

    assertThat(volume.nanosFor(4 * KI, 1)).isBetween(1.0 * MS, 1.5 * MS);
    assertThat(new SavingsEstimate(all, List.of(), List.of(), Tally.NONE, all, volume).seconds())
        .isCloseTo(-100 * 25e-6, within(1e-9));
  }

  @Test
  void aSmallReadIsNoSlowerThanALargerOne() {
    slots.set(VolumeModel.CALLS, new Tally(1, 0, 2 * MS));
    timed(64 * KI, MS);

    assertThat(volume.nanosFor(4 * KI, 1)).isEqualTo(MS);
    assertThat(volume.nanosFor(0, 1)).isEqualTo(2 * MS);
  }

  private void timed(int bytes, long nanos) {
    slots.set(VolumeModel.slotOf(bytes), new Tally(2, 2L * bytes, 2 * nanos));
  }
}
