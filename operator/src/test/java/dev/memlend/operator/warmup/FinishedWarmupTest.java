package dev.memlend.operator.warmup;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.ClaimStatus;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.WarmupStatus;
import dev.memlend.operator.pool.Resources;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Test;

class FinishedWarmupTest {
  private static final Instant END = Instant.parse("2026-01-01T00:00:00Z");

  private boolean keepsWarm;
  private WarmupStatus status = endedAs(true, "Warm");

  private static List<Condition> conditions(boolean isReady, String reason) {
    return List.of(new Readiness(isReady, reason, "").toCondition(List.of(), 1, END));
  }

  private static WarmupStatus endedAs(boolean isReady, String reason) {
    return new WarmupStatus(
        57 << 20,
        57 << 20,
        "100%",
        END.toString(),
        conditions(isReady, reason),
        null,
        Resources.CLAIM_UID,
        0,
        0);
  }

  private static CacheClaim claim(String granted, String used) {
    var claim = Resources.claim("size: 1Gi");
    claim.setStatus(
        new ClaimStatus(
            new Quantity(granted), new Quantity(used), 1, null, conditions(true, "Granted")));
    return claim;
  }

  private String reasonAfter(int seconds, CacheClaim claim) {
    var warmup =
        new KubernetesSerialization()
            .unmarshal(
                "spec: {claim: data, pvc: p, keepWarm: " + keepsWarm + "}", CacheWarmup.class);
    status = FinishedWarmup.next(warmup, status, claim, END.plusSeconds(seconds));
    return status.conditions().getFirst().getReason();
  }

  @Test
  void aReportThatLagsIsNoLossButAFallIs() {
    assertThat(reasonAfter(0, claim("1Gi", "4Mi"))).isEqualTo("Warm");
    assertThat(reasonAfter(10, claim("1Gi", "900Mi"))).isEqualTo("Warm");
    assertThat(reasonAfter(20, claim("1Gi", "57Mi"))).isEqualTo("Warm");
    assertThat(reasonAfter(30, claim("1Gi", "4Mi"))).isEqualTo("Evicted");
    assertThat(reasonAfter(9999, claim("1Gi", "900Mi"))).isEqualTo("Evicted");
    assertThat(status.conditions())
        .extracting(Condition::getType)
        .containsExactly("Ready", "Stalled");
  }

  @Test
  void aClaimThatIsGoneOrMadeAgainHasNoPages() {
    assertThat(reasonAfter(0, null)).isEqualTo("ClaimDeleted");
    status = endedAs(true, "Warm");
    var another = claim("1Gi", "57Mi");
    another.getMetadata().setUid("another");
    assertThat(reasonAfter(0, another)).isEqualTo("ClaimDeleted");
  }

  @Test
  void keepWarmRefillsAfterAPauseAndOnlyWithRoom() {
    keepsWarm = true;
    reasonAfter(0, claim("1Gi", "57Mi"));
    assertThat(reasonAfter(1, claim("1Gi", "4Mi"))).isEqualTo("Evicted");
    assertThat(status.conditions()).hasSize(1);
    assertThat(reasonAfter(2, claim("1Gi", "4Mi"))).isEqualTo("Evicted");
    assertThat(reasonAfter(60, claim("32Mi", "4Mi"))).isEqualTo("Evicted");
    assertThat(reasonAfter(60, claim("64Mi", "4Mi"))).isEqualTo("Starting");
    assertThat(status.refills()).isEqualTo(1);
    assertThat(status.completionTime()).isNull();
  }

  @Test
  void afterAFailureThePauseIsLongAndARefusalStands() {
    keepsWarm = true;
    status = endedAs(false, "NotKept");
    assertThat(reasonAfter(599, claim("1Gi", "0"))).isEqualTo("NotKept");
    assertThat(reasonAfter(600, claim("1Gi", "0"))).isEqualTo("Starting");
    status = endedAs(false, "AuthorNotChecked");
    assertThat(reasonAfter(9999, claim("1Gi", "0"))).isEqualTo("AuthorNotChecked");
  }
}
