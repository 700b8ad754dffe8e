package dev.memlend.client.simulation;

import static dev.memlend.client.simulation.Scheduler.MILLISECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.simulation.Scenario.Writers;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Function;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.parallel.ResourceLock;

/** {@code docs/reliability.md} describes it. */
@ExtendWith(Simulated.class)
@ResourceLock("Scheduler.current")
class SimulationTest {
  private static final long FIRST_SEED = Long.getLong("simulation.seed", 0);
  private static final long SCHEDULES = Long.getLong("simulation.schedules", 3000);
  private static final int SCHEDULES_PER_REPORT = 50_000;

  @Test
  void readsAreRightAndQuietFilesBecomeWarm() throws IOException {
    long startNanos = System.nanoTime();
    for (long done = 1; done <= SCHEDULES; done++) {
      long seed = FIRST_SEED + done - 1;
      try {
        Simulation.run(seed, Scenario::draw, null);
      } catch (AssertionError e) {
        var trace = Path.of("target", "simulation-" + seed + ".log").toAbsolutePath();
        Files.write(trace, traceOf(seed));
        throw new AssertionError(
            "seed %d: %s%nIts trace is in %s. To replay it: make soak SEED=%d SCHEDULES=1"
                .formatted(seed, e.getMessage(), trace, seed),
            e);
      }
      if (done % SCHEDULES_PER_REPORT == 0 || done == SCHEDULES) {
        System.out.printf(
            "%d schedules passed, %.0f a second%n",
            done, done * 1e9 / (System.nanoTime() - startNanos));
      }
    }
  }

  @Test
  void aSeedAlwaysGivesTheSameSchedule() {
    var traces = LongStream.range(0, 50).mapToObj(SimulationTest::traceOf).toList();
    assertThat(traces).doesNotHaveDuplicates();
    for (int seed = traces.size() - 1; seed >= 0; seed--) {
      assertThat(traceOf(seed)).isEqualTo(traces.get(seed));
    }
  }

  @Test
  void staleBytesAreFoundIfTheSingleWriterPromiseIsFalse() {
    var scenario = Scenario.plain(VolumeKind.LOCAL, MILLISECOND, Writers.FALSE_PROMISE);
    // About one schedule in 200 shows it.
    var outcomes =
        LongStream.range(0, 3000).mapToObj(seed -> traceOf(seed, _ -> scenario).getLast());
    assertThat(outcomes.filter(outcome -> outcome.contains("read stale bytes")).findFirst())
        .isPresent();
  }

  private static List<String> traceOf(long seed) {
    return traceOf(seed, Scenario::draw);
  }

  private static List<String> traceOf(long seed, Function<SplittableRandom, Scenario> scenarios) {
    var trace = new ArrayList<String>();
    try {
      Simulation.run(seed, scenarios, trace);
    } catch (AssertionError e) {
      trace.add(e.toString());
    }
    return trace;
  }
}
