package dev.memlend.operator.reconcile;

import static dev.memlend.operator.pool.Resources.CLAIM_UID;
import static dev.memlend.operator.pool.Resources.claim;
import static dev.memlend.operator.pool.Resources.donor;
import static dev.memlend.operator.pool.Resources.pool;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimStatus;
import dev.memlend.crds.ClaimUsage;
import dev.memlend.crds.DonorSpec;
import dev.memlend.crds.DonorStatus;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.pool.Pool;
import dev.memlend.operator.pool.Resources;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Quantity;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class DecisionTest {
  private static Plan plan(Pool pool) {
    var activity = new Activity();
    activity.observe(pool, Instant.now());
    return new Planner(pool).planFor(pool, activity);
  }

  private static ClaimStatus status(CacheClaim claim, HasMetadata... donors) {
    Pool pool = pool(claim, donors);
    var decision = new Decision(pool, plan(pool), List.of(), Instant.now());
    return ClaimStatuses.statusOf(claim, decision, Instant.now());
  }

  private static String ready(CacheClaim claim, HasMetadata... donors) {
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
        plan(
            pool(
                claim("size: 128Mi"),
                donor(1, "2Gi", 0, 2),
                donor(2, "1Gi", 1, 2),
                donor(3, "1Gi", 1, 2)));
    assertThat(plan.grantsOn("node1")).isEmpty();
    assertThat(plan.grantsOn("node2")).containsExactly(new Grant("team/data", CLAIM_UID, 1, 4, 1));
  }

  @Test
  void aNewLeaderFinishesAHalfWrittenMove() {
    var plan =
        plan(
            pool(
                claim("size: 384Mi"),
                donor(1, "1Gi", 3, 2),
                donor(2, "1Gi", 3, 2),
                donor(3, "1Gi", 2, 2)));
    assertThat(plan.grants().values())
        .extracting(grants -> grants.getFirst().slabs())
        .containsExactly(2, 2, 2);
  }

  @Test
  void aCordonedNodeHandsItsGrantsOverAsFarAsOthersHaveRoom() {
    var leaving = donor(1, "1Gi", 2, 2);
    Node cordoned =
        Resources.node(1).edit().withNewSpec().withUnschedulable(true).endSpec().build();
    Function<MemoryDonor, Decision> beside =
        other -> {
          var pool =
              new Pool(
                  List.of(
                      claim("size: 256Mi"),
                      leaving,
                      cordoned,
                      Resources.agent(1),
                      other,
                      Resources.node(2),
                      Resources.agent(2)));
          return new Decision(pool, plan(pool), List.of(), Instant.EPOCH);
        };
    assertThat(beside.apply(donor(2, "128Mi", 2, 2)).plan().grantsOn("node1"))
        .extracting(Grant::slabs)
        .containsExactly(2);
    assertThat(beside.apply(donor(2, "192Mi", 2, 2)).plan().grantsOn("node1"))
        .extracting(Grant::slabs)
        .containsExactly(1);

    Decision unwritten = beside.apply(donor(2, "1Gi", 2, 2));
    assertThat(unwritten.plan().grants()).containsOnlyKeys("node2");
    assertThat(unwritten.awaitsHandover(leaving)).isTrue();
    Decision written = beside.apply(donor(2, "1Gi", 4, 2));
    assertThat(written.plan().grants())
        .as("under a new leader")
        .isEqualTo(unwritten.plan().grants());
    assertThat(written.awaitsHandover(leaving)).isFalse();
  }

  @Test
  void aClaimMadeAgainUnderItsNameReplacesTheOldGrant() {
    var again = claim("size: 64Mi");
    again.getMetadata().setUid(new UUID(0, 2).toString());
    var plan = plan(pool(again, donor(1, "1Gi", 5, 2)));
    assertThat(plan.grantsOn("node1"))
        .containsExactly(new Grant("team/data", again.getMetadata().getUid(), 1, 4, 1));
  }

  @Test
  void theStrictestQuotaCutsTheYoungerClaim() {
    var older = claim("size: 256Mi");
    var younger = claim("size: 1Gi, minSize: 128Mi");
    younger.setMetadata(
        younger
            .getMetadata()
            .edit()
            .withName("a")
            .withUid("a")
            .withCreationTimestamp("2026-02-01T00:00:00Z")
            .build());
    var plan =
        plan(
            pool(
                older,
                younger,
                donor(1, "4Gi", 0, 2),
                Resources.quota("totalSize: 500Mi, maxPriority: 3"),
                Resources.quota("totalSize: 1Gi, totalMinSize: 192Mi")));
    assertThat(plan.grantsOn("node1"))
        .containsExactly(
            new Grant("team/a", "a", 3, 3, 2), new Grant("team/data", CLAIM_UID, 4, 3, 1));
  }

  @Test
  void aClaimThatAQuotaCutsSaysSo() {
    var quota = Resources.quota("totalSize: 128Mi");
    assertThat(ready(claim("size: 1Gi"), donor(1, "1Gi", 2, 2), quota))
        .isEqualTo("True QuotaExceeded");
    assertThat(ready(claim("size: 1Gi, minSize: 1Gi"), donor(1, "1Gi", 2, 2), quota))
        .isEqualTo("False QuotaExceeded");
    quota.getMetadata().setNamespace("other");
    assertThat(ready(claim("size: 1Gi"), donor(1, "1Gi", 16, 2), quota)).isEqualTo("True Granted");
  }

  @Test
  void writesOfFiguresAreRateLimited() {
    var limiter = new WriteRateLimiter(Duration.ofSeconds(1));
    var all = IntStream.range(0, 14).mapToObj(Integer::toString).collect(Collectors.toSet());
    var served = new ArrayList<>(limiter.admit(all, Instant.EPOCH));
    assertThat(served).hasSize(10);
    assertThat(limiter.admit(all, Instant.EPOCH)).isEmpty();
    served.addAll(limiter.admit(all, Instant.ofEpochSecond(4)));
    assertThat(served).containsExactlyInAnyOrderElementsOf(all);
  }

  @Test
  void aClaimGivesWayOnlyOnceItsAgentsHaveLongCalledItIdle() {
    var sleeper = claim("size: 1Gi, minSize: 512Mi");
    var busy = claim("size: 1Gi");
    busy.setMetadata(busy.getMetadata().edit().withName("busy").withUid("busy").build());
    Function<Boolean, Pool> poolWithIdle =
        idle -> {
          var donor = donor(1, "1Gi", 8, 2);
          donor.setSpec(
              new DonorSpec(
                  false,
                  null,
                  null,
                  List.of(
                      new Grant("team/busy", "busy", 15, 4, 4),
                      new Grant("team/data", CLAIM_UID, 1, 4, 1)),
                  List.of()));
          DonorStatus status = donor.getStatus();
          var usage =
              List.of(
                  new ClaimUsage("busy", 8 * Sizes.SLAB_BYTES, 1, 1, 0, false),
                  new ClaimUsage(CLAIM_UID, 1, 1, 1, 0, idle));
          donor.setStatus(
              new DonorStatus(
                  2,
                  status.endpoint(),
                  status.lendable(),
                  status.lent(),
                  status.pressure(),
                  usage,
                  status.conditions()));
          return pool(sleeper, busy, donor);
        };
    var activity = new Activity();
    Pool asleep = poolWithIdle.apply(true);
    var planner = new Planner(asleep);
    activity.observe(asleep, Instant.EPOCH);
    assertThat(planner.planFor(asleep, activity).allotmentOf(sleeper).slabs()).isEqualTo(8);

    Instant later = Instant.EPOCH.plus(Activity.GRACE).plusSeconds(1);
    activity.observe(asleep, later);
    var decision = new Decision(asleep, planner.planFor(asleep, activity), List.of(), later);
    assertThat(decision.plan().grantsOn("node1")).extracting(Grant::slabs).containsExactly(15, 1);
    Condition ready = ClaimStatuses.statusOf(sleeper, decision, later).conditions().getFirst();
    assertThat(ready.getStatus() + " " + ready.getReason()).isEqualTo("True Idle");

    Pool awake = poolWithIdle.apply(false);
    activity.observe(awake, later);
    assertThat(planner.planFor(awake, activity).allotmentOf(sleeper).slabs()).isEqualTo(8);
  }

  @Test
  void aNewOperatorTakesOnlyUnreportedClaimsForActive() {
    var claim = claim("size: 64Mi");
    claim.getMetadata().setUid("unused");
    var donor = donor(1, "1Gi", 0, 2);
    donor.setSpec(
        new DonorSpec(
            false, null, null, List.of(new Grant("team/data", "unused", 1, 4, 1)), List.of()));
    assertThat(plan(pool(claim, donor)).demandOf(claim).use().isIdle()).isFalse();
    claim.setStatus(status(claim, donor));
    assertThat(plan(pool(claim, donor)).demandOf(claim).use().isIdle()).isTrue();
  }
}
