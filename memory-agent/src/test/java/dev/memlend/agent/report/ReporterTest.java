package dev.memlend.agent.report;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.store.PageStore;
import dev.memlend.agent.store.tenancy.Grants;
import dev.memlend.protocol.AgentReport;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class ReporterTest {
  private static final long MI = 1 << 20;

  private final SimpleMeterRegistry registry = new SimpleMeterRegistry();
  private final ClaimId claim = new ClaimId(UUID.randomUUID());
  private final ClaimId other = new ClaimId(UUID.randomUUID());
  private PageStore store;
  private Reporter reporter;

  @BeforeEach
  void start() throws IOException {
    store = new PageStore(16 * MI, registry);
    store.setLimit(16 * MI);
    store.setGrants(Grants.SHARED);
    for (String gauge : List.of("node.capacity", "node.available", "lendable")) {
      Gauge.builder("memlend.agent." + gauge + ".bytes", () -> 16 * MI).register(registry);
    }
    registry.counter("memlend.agent.served.bytes");
    reporter = new Reporter(store, registry);
    var key = new PageKey(new FileId(1, 2), 3);
    for (ClaimId each : List.of(claim, other)) {
      assertThat(store.put(each, key, MemorySegment.ofArray(new byte[4096]))).isTrue();
    }
  }

  @AfterEach
  void stop() {
    store.close();
  }

  @Test
  void namesClaimsOnlyByDigest() throws IOException {
    assertThat(new String(reporter.answer(""), UTF_8)).doesNotContain(claim.toString());
    assertThat(report("").claims()).hasSize(2);
    long key = AgentReport.keyOf(claim);
    assertThat(report(AgentReport.CURVE_QUERY + key).claims()).containsOnlyKeys(key);
    assertThat(report(AgentReport.CURVE_QUERY + "nonsense").claims()).isEmpty();
  }

  @Test
  void aReclaimIsRecentForTenMinutes() throws IOException {
    assertThat(report("").reclaimedBytes()).isZero();
    store.setLimit(0);
    for (int minute = 1; minute <= 10; minute++) {
      assertThat(report("").reclaimedBytes()).isEqualTo(2L * PageStore.SEGMENT_BYTES);
      reporter.step();
    }
    assertThat(report("").reclaimedBytes()).isZero();
  }

  private AgentReport report(String query) throws IOException {
    return AgentReport.fromJson(reporter.answer(query));
  }
}
