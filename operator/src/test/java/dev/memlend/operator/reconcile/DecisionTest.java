package dev.memlend.operator.reconcile;

import static dev.memlend.operator.pool.Resources.CLAIM_UID;
import static dev.memlend.operator.pool.Resources.claim;
import static dev.memlend.operator.pool.Resources.donor;
import static dev.memlend.operator.pool.Resources.pool;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimStatus;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.operator.pool.Pool;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.Quantity;
import java.time.Instant;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.Test;

class DecisionTest {
  private static ClaimStatus status(CacheClaim claim, MemoryDonor... donors) {
    Pool pool = pool(claim, donors);
    var decision = new Decision(pool, Plan.of(pool, null), List.of());
    return ClaimReport.statusOf(claim, decision, Instant.now());
  }

  private static String ready(CacheClaim claim, MemoryDonor... donors) {
    Condition ready = status(claim, donors).conditions().getFirst();
    return ready.getStatus() + " " + ready.getReason();
  }

  @Test
  void aClaimIsReadyOnlyOnceEveryAgentHasSeenItsGrant() {
    var claim = claim("size: 256Mi");
    assertThat(ready(claim, donor(1, "1Gi", 2, 2), donor(2, "1Gi", 0, 2)))
        .isEqualTo("False WaitingForAgents");
    assertThat(ready(claim, donor(1, "1Gi", 2, 2), donor(2, "1Gi", 2, 1)))
        .isEqualTo("False WaitingForAgents");
    assertThat(ready(claim, donor(1, "1Gi", 2, 2), donor(2, "1Gi", 2, 2)))
        .isEqualTo("True Granted");
  }

  @Test
  void aShortClaimSaysWhy() {
    assertThat(ready(claim("size: 1Gi"), donor(1, "0", 0, 2))).isEqualTo("False NoDonors");
    assertThat(ready(claim("size: 1Gi, minSize: 512Mi"), donor(1, "128Mi", 2, 2)))
        .isEqualTo("False PoolTooSmall");
    assertThat(ready(claim("size: 1Gi"), donor(1, "128Mi", 2, 2))).isEqualTo("True PartlyGranted");
  }

  @Test
  void anotherChangeToItsDonorLeavesAClaimsStatusAsItIs() {
    var claim = claim("size: 256Mi");
    claim.setStatus(status(claim, donor(1, "1Gi", 2, 2), donor(2, "1Gi", 2, 2)));
    assertThat(claim.getStatus())
        .isEqualTo(
            new ClaimStatus(
                new Quantity("256Mi"),
                new Quantity("3Mi"),
                2,
                "0.75",
                claim.getStatus().conditions()));
    assertThat(status(claim, donor(1, "2Gi", 2, 1), donor(2, "1Gi", 2, 2)))
        .isEqualTo(claim.getStatus());
  }

  @Test
  void aResizeIsObservedOnlyOnceItIsGranted() {
    var resized = claim("size: 512Mi");
    resized.getMetadata().setGeneration(2L);
    resized.setStatus(status(claim("size: 256Mi"), donor(1, "1Gi", 4, 2)));
    assertThat(
            status(resized, donor(1, "1Gi", 4, 2)).conditions().getFirst().getObservedGeneration())
        .isEqualTo(1);
    assertThat(
            status(resized, donor(1, "1Gi", 8, 2)).conditions().getFirst().getObservedGeneration())
        .isEqualTo(2);
  }

  @Test
  void aNewLeaderKeepsTheGrantsThatItFinds() {
    var plan =
        Plan.of(
            pool(
                claim("size: 256Mi"),
                donor(1, "1Gi", 0, 2),
                donor(2, "1Gi", 2, 2),
                donor(3, "1Gi", 2, 2)),
            null);
    assertThat(plan.grantsOn("node1")).isEmpty();
    assertThat(plan.grantsOn("node2")).containsExactly(new Grant("team/data", CLAIM_UID, 2, 4, 2));
  }

  @Test
  void aClaimMadeAgainUnderItsNameReplacesTheOldGrant() {
    var again = claim("size: 64Mi");
    again.getMetadata().setUid(new UUID(0, 2).toString());
    var plan = Plan.of(pool(again, donor(1, "1Gi", 5, 2)), null);
    assertThat(plan.grantsOn("node1"))
        .containsExactly(new Grant("team/data", again.getMetadata().getUid(), 1, 4, 1));
  }
}
