package dev.memlend.cli.warm;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.operator.warmup.WorkerReport;
import dev.memlend.protocol.CacheStats;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The sidecar is scripted here. WarmupIT has a real one. */
class WorkerTest {
  private static final int FILE_BYTES = 100_000;

  @TempDir Path volume;

  @BeforeEach
  void makeFile() throws IOException {
    Files.write(volume.resolve("file"), new byte[FILE_BYTES]);
  }

  @Test
  void itReadsAgainUntilNothingComesFromTheVolume() throws Exception {
    var counts = volumeBytes(0, 100_000, 100_000, 130_000, 130_000, 130_000);
    Worker worker = workerWith(counts);
    worker.run(FileSelection.of(volume, List.of()), FILE_BYTES);

    assertThat(counts.hasNext()).isFalse();
    assertThat(worker.report())
        .isEqualTo(new WorkerReport(WorkerReport.Stage.WARM, FILE_BYTES, FILE_BYTES, null, null));
  }

  @Test
  void itGivesUpOnACacheThatKeepsMissing() {
    Worker worker =
        workerWith(volumeBytes(0, 50_000, 50_000, 100_000, 100_000, 150_000, 150_000, 200_000));
    assertThatThrownBy(() -> worker.run(FileSelection.of(volume, List.of()), FILE_BYTES))
        .isInstanceOf(PermanentFailureException.class)
        .hasMessageContaining("50% still came from the volume");
  }

  @Test
  void itStopsAtTheFirstSignOfABucketMountWithNoRevision() throws IOException {
    Files.write(volume.resolve("file"), new byte[32 << 20]);
    var counts =
        Stream.concat(
            Stream.of(stats(0, 0, 1, 0)),
            Collections.nCopies(100, stats(0, 0, 1, 4_000_000)).stream());
    Worker worker = workerWith(counts.iterator());

    assertThatThrownBy(() -> worker.run(FileSelection.of(volume, List.of()), 1 << 30))
        .hasMessageContaining("spec.revision")
        .isInstanceOfSatisfying(
            PermanentFailureException.class,
            failure -> assertThat(failure.reason).isEqualTo("Unversioned"));
    assertThat(worker.report().readBytes()).isBetween(1L, 8L << 20);
  }

  @Test
  void itReadsNothingThatCannotFit() {
    Worker worker = workerWith(volumeBytes());
    assertThatThrownBy(() -> worker.run(FileSelection.of(volume, List.of()), FILE_BYTES - 1))
        .hasMessageContaining("the claim's size");
    assertThat(worker.report().readBytes()).isZero();
  }

  @Test
  void theThrottleWaitsForAgentsAndThenForTheRate() throws Exception {
    var counts = List.of(stats(0, 0, 0, 0), stats(300, 100, 1, 0), stats(300, 0, 1, 0)).iterator();
    long start = System.nanoTime();
    var throttle = new ReadThrottle(counts::next, 500);
    throttle.admit(1);
    throttle.admit(1);

    assertThat(counts.hasNext()).isFalse();
    // A busy machine only makes this longer.
    assertThat(Duration.ofNanos(System.nanoTime() - start)).isGreaterThan(Duration.ofMillis(590));
  }

  private static Iterator<CacheStats> volumeBytes(long... totals) {
    return Arrays.stream(totals).mapToObj(total -> stats(total, 0, 1, 0)).iterator();
  }

  private static CacheStats stats(long fetched, long putsPending, long agentsUp, long unversioned) {
    var none = new CacheStats.Source(0, 0, 0);
    return new CacheStats(
        none,
        none,
        none,
        Map.of("unversioned", unversioned),
        Map.of(),
        fetched,
        putsPending,
        agentsUp);
  }

  private static Worker workerWith(Iterator<CacheStats> counts) {
    return new Worker(new Shard(0, 1), new ReadThrottle(counts::next, 1L << 30), Duration.ZERO);
  }
}
