package dev.memlend.client.internal.latency;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.internal.latency.BypassPolicy.Route;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import java.util.function.LongUnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Pods with one reader each, on a simulated clock. */
class BypassPolicyTest {
  private static final long MICRO = 1_000;
  private static final long MILLI = 1_000_000;
  private static final long SECOND = 1_000_000_000;
  private static final int BYTES = 4096;

  private final SplittableRandom random = new SplittableRandom(1);
  private final List<Pod> pods = new ArrayList<>();

  /** How long a read takes that begins at a given time. */
  private LongUnaryOperator agent = _ -> 100 * MICRO;

  private LongUnaryOperator volume = _ -> 2 * MILLI;
  private long reads;
  private long bypassed;
  private long probes;
  private long switches;

  private final class Pod {
    final BypassPolicy policy = new BypassPolicy();
    final VolumeLatency latency = new VolumeLatency();

    /** The monotonic clock may overflow. */
    final long origin = Long.MAX_VALUE - random.nextLong(20 * SECOND);

    long now;

    void read() {
      boolean wasBypassing = isBypassing();
      var route = policy.route(latency, BYTES, origin + now);
      long agentNanos = vary(agent.applyAsLong(now));
      reads++;
      if (route == Route.AGENT) {
        now += agentNanos;
      } else {
        bypassed++;
        long took = volume.applyAsLong(now);
        now += took;
        long counted = latency.noteRead(BYTES, took, origin + now);
        policy.noteBypassedRead(latency, BYTES, counted, origin + now);
      }
      if (route != Route.VOLUME) {
        probes += route == Route.VOLUME_WITH_PROBE ? 1 : 0;
        policy.noteAgentRead(BYTES, agentNanos, origin + now);
      }
      switches += wasBypassing == isBypassing() ? 0 : 1;
    }

    boolean isBypassing() {
      return policy.isBypassing(latency, origin + now);
    }
  }

  @Test
  void aLateAgentIsSoonBypassedAndSoonUsedAgainOnceItHeals() {
    var pod = addPods(1);
    run(100 * SECOND);
    assertThat(bypassed).isZero();

    agent = _ -> 30 * MILLI;
    run(SECOND);
    assertThat(pod.isBypassing()).isTrue();
    run(60 * SECOND);
    assertThat(bypassed).isEqualTo(reads);
    assertThat(probes).isBetween(60L, 300L);

    agent = _ -> 100 * MICRO;
    run(3 * SECOND);
    run(60 * SECOND);
    assertThat(bypassed).isZero();
  }

  @Test
  void anAgentThatGetsMuchWorseDoesNotWaitForTheNextTrial() {
    agent = _ -> 500 * MICRO;
    var pod = addPods(1);
    run(300 * SECOND);
    agent = _ -> 30 * MILLI;
    run(SECOND);
    assertThat(pod.isBypassing()).isTrue();
  }

  @Test
  void readsGoBackToASlowAgentIfTheVolumeStopsAnswering() {
    agent = _ -> 30 * MILLI;
    var pod = addPods(1);
    run(5 * SECOND);
    long now = pod.origin + pod.now;
    assertThat(pod.policy.route(pod.latency, BYTES, now)).isNotEqualTo(Route.AGENT);
    assertThat(pod.policy.route(pod.latency, BYTES, now + 100 * MILLI)).isNotEqualTo(Route.AGENT);
    assertThat(pod.policy.route(pod.latency, BYTES, now + 1200 * MILLI)).isEqualTo(Route.AGENT);
  }

  @Test
  void oneStallDoesNotMakeAnAgentSlow() {
    var pod = addPods(1);
    run(SECOND);
    pod.now += 200 * MILLI;
    pod.policy.noteAgentRead(BYTES, 2 * SECOND, pod.origin + pod.now);
    run(5 * SECOND);
    assertThat(bypassed).isZero();
  }

  @Test
  void aSlowerVolumeIsTriedEverMoreRarely() {
    agent = _ -> 500 * MICRO;
    addPods(1);
    run(120 * SECOND);
    assertThat(bypassed).isBetween(1L, 8L);
    run(640 * SECOND);
    assertThat(bypassed).isBetween(10L, 20L);
    assertThat(switches).isZero();
  }

  @Test
  void aVolumeWhoseStatsAreSlowerThanTheAgentIsNotTried() {
    agent = _ -> 500 * MICRO;
    var pod = addPods(1);
    pod.latency.noteRoundTrip(2 * MILLI, pod.origin);
    run(50 * SECOND);
    assertThat(bypassed).isZero();
  }

  @Test
  void hitsInTheVolumesPageCacheDoNotMakeItLookQuick() {
    agent = _ -> 400 * MICRO;
    volume = _ -> 3 * MICRO;
    var pod = addPods(1);
    run(60 * SECOND);
    assertThat(switches).isZero();
    assertThat(pod.latency.smoothedNanos(BYTES)).isZero();
  }

  @Test
  void eachSizeOfReadIsJudgedApart() {
    agent = _ -> 30 * MILLI;
    var pod = addPods(1);
    run(2 * SECOND);
    assertThat(pod.isBypassing()).isTrue();
    assertThat(pod.policy.route(pod.latency, 512 << 10, pod.origin + pod.now))
        .isEqualTo(Route.AGENT);
    assertThat(pod.policy.isBypassing(new VolumeLatency(), pod.origin + pod.now)).isFalse();
  }

  /** A throttled disk is quick until its quota is spent, and then stalls until the next period. */
  @ParameterizedTest
  @ValueSource(ints = {250, 420})
  void aThrottledVolumeIsJudgedByItsMeanAndNotByItsUsualRead(int agentMicros) {
    long period = 100 * MILLI;
    long[] periodAndCount = new long[2];
    volume =
        now -> {
          periodAndCount[1] = now / period == periodAndCount[0] ? periodAndCount[1] + 1 : 1;
          periodAndCount[0] = now / period;
          return periodAndCount[1] < 300 ? 50 * MICRO : period - now % period;
        };
    agent = _ -> agentMicros * MICRO;
    addPods(1);
    run(30 * SECOND);
    run(120 * SECOND);
    double better = Math.max(3000, 1e6 / agentMicros);
    assertThat(reads / 120.0).isGreaterThan(0.95 * better);
  }

  @ParameterizedTest
  @ValueSource(ints = {8, 64, 256})
  void manyPodsShareAVolumeWithoutFlapping(int count) {
    // It serves 1,000 reads a second, which is what 10 pods get from the slow agent.
    long[] freeAt = new long[1];
    volume =
        now -> {
          freeAt[0] = Math.max(freeAt[0], now) + MILLI;
          return freeAt[0] - now + MILLI;
        };
    agent = _ -> 10 * MILLI;
    addPods(count);
    run(120 * SECOND);
    run(300 * SECOND);

    assertThat(switches / (double) count).as("switches of each pod in five minutes").isLessThan(12);
    assertThat(reads / 300.0).as("reads a second, against no bypass").isGreaterThan(count * 99);
    assertThat(bypassed / 300.0).as("reads a second that the volume serves").isGreaterThan(700);
  }

  @Test
  void theWaitForAnAgentFollowsBothLatencies() {
    var pod = addPods(1);
    run(SECOND);
    assertThat(pod.policy.timeoutNanos(pod.latency, BYTES)).isZero();
    volume = _ -> 10 * MILLI;
    pod.latency.noteRead(BYTES, 10 * MILLI, 0);
    assertThat(pod.policy.timeoutNanos(pod.latency, BYTES)).isBetween(80 * MILLI, 82 * MILLI);
    agent = _ -> 5 * MILLI;
    run(SECOND);
    assertThat(pod.policy.timeoutNanos(pod.latency, BYTES)).isBetween(100 * MILLI, 130 * MILLI);
  }

  private Pod addPods(int count) {
    while (pods.size() < count) {
      pods.add(new Pod());
    }
    return pods.getFirst();
  }

  /** Starts the counts afresh. */
  private void run(long nanos) {
    reads = bypassed = probes = switches = 0;
    var byTime = new PriorityQueue<Pod>(Comparator.comparingLong(pod -> pod.now));
    byTime.addAll(pods);
    for (long end = byTime.element().now + nanos; byTime.element().now < end; ) {
      var pod = byTime.remove();
      pod.read();
      byTime.add(pod);
    }
  }

  private long vary(long nanos) {
    return (long) (nanos * random.nextDouble(0.8, 1.2));
  }
}
