package dev.memlend.operator.reconcile;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.operator.FakeApi;
import io.fabric8.kubernetes.api.model.coordination.v1.LeaseBuilder;
import java.time.Duration;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class LeaderElectionTest {
  private static final Duration RETRY = Duration.ofMillis(100);

  @RegisterExtension final FakeApi api = new FakeApi();

  @Test
  void aLeaseEndsThoughItsHoldersClockWasAhead() {
    leaseOfAnother(Duration.ofHours(1), 1);
    try (var leadership = new LeaderElection(api.client(), "system", "lead", RETRY, () -> {})) {
      leadership.start();
      FakeApi.eventually().until(leadership::isHeld);
    }
  }

  @Test
  void aLeaseLastsThoughItsHoldersClockIsBehind() {
    leaseOfAnother(Duration.ofHours(-1), 600);
    try (var leadership = new LeaderElection(api.client(), "system", "lead", RETRY, () -> {})) {
      leadership.start();
      FakeApi.eventually().until(() -> api.count("GET .*/leases/lead") >= 2);
      assertThat(api.count("(PATCH|PUT) .*/leases/lead")).isZero();
      assertThat(leadership.isHeld()).isFalse();
    }
  }

  private void leaseOfAnother(Duration skew, int seconds) {
    var renewed = ZonedDateTime.now(ZoneOffset.UTC).plus(skew);
    api.create(
        new LeaseBuilder()
            .withNewMetadata()
            .withNamespace("system")
            .withName("lead")
            .endMetadata()
            .withNewSpec()
            .withHolderIdentity("another")
            .withLeaseDurationSeconds(seconds)
            .withAcquireTime(renewed)
            .withRenewTime(renewed)
            .withLeaseTransitions(0)
            .endSpec()
            .build());
  }
}
