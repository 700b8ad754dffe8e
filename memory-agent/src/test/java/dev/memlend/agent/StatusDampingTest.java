package dev.memlend.agent;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.store.tenancy.Usage;
import dev.memlend.crds.DonorStatus;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.protocol.Endpoint;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class StatusDampingTest {
  @Test
  void wakingAndFallingIdleAreWrittenAtOnce() {
    var offer = new Lender.Offer(1L << 30, false, null);
    var idle = status(offer, new Usage(WireClient.CLAIM, 1, 1, 1, 1, true));
    var active = status(offer, new Usage(WireClient.CLAIM, 1, 1, 1, 1, false));
    assertThat(StatusDamping.isDue(idle, active, Duration.ZERO)).isTrue();
    assertThat(StatusDamping.isDue(active, idle, Duration.ZERO)).isTrue();
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource({
    "no change,           4096, false, 1000, 100, 100, -1",
    "lendable falls,      4032, false, 1000, 100, 100, 0",
    "reclaim starts,      4096, true,  1000, 100, 100, 0",
    "lendable rises much, 8192, false, 1000, 100, 100, 10",
    "lendable creeps up,  4160, false, 1000, 100, 100, 300",
    "use grows much,      4096, false, 1500, 100, 100, 10",
    "use drifts,          4096, false, 1010, 100, 100, 300",
    "hit ratio moves,     4096, false, 1000, 900, 100, 10",
    "counters only run,   4096, false, 1000, 900, 900, 300"
  })
  void writesAfter(
      String change,
      long lendableMi,
      boolean reclaiming,
      long usedMi,
      long hits,
      long misses,
      int seconds) {
    var written = status(4096, false, 1000, 100, 100);
    var next = status(lendableMi, reclaiming, usedMi, hits, misses);
    var firstDue =
        IntStream.range(0, 3600)
            .filter(
                wait ->
                    StatusDamping.isDue(
                        written, next, StatusDamping.longestWaitWithin(Duration.ofSeconds(wait))));
    assertThat(firstDue.findFirst().orElse(-1)).as(change).isEqualTo(seconds);
  }

  private static DonorStatus status(
      long lendableMi, boolean reclaiming, long usedMi, long hits, long misses) {
    var offer = new Lender.Offer(lendableMi << 20, reclaiming, null);
    var usage = new Usage(WireClient.CLAIM, usedMi << 20, hits, misses, misses << 16, false);
    return status(offer, usage);
  }

  private static DonorStatus status(Lender.Offer offer, Usage usage) {
    var donor = new MemoryDonor();
    donor.setMetadata(new ObjectMetaBuilder().withGeneration(1L).build());
    return new AgentSnapshot(
            new Endpoint("10.0.0.1", 7740), offer, usage.usedBytes(), List.of(usage))
        .toStatus(donor, Instant.EPOCH);
  }
}
