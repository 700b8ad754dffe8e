package dev.memlend.operator.insight.savings;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimStatus;
import dev.memlend.crds.WorkloadSavings;
import dev.memlend.operator.FakeApi;
import dev.memlend.operator.pool.Resources;
import dev.memlend.protocol.Savings;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class SavingsLedgerTest {
  @RegisterExtension final FakeApi api = new FakeApi();

  @Test
  void aPodCountsOnceAndOnlyForAClaimThatItMayUse() {
    CacheClaim claim = api.create(Resources.claim("size: 1Gi"));
    claim.setStatus(new ClaimStatus(new Quantity("1Gi"), new Quantity("0"), 1, null, List.of()));
    api.client().resource(claim).updateStatus();
    Pod running = Resources.workload("", "phase: Running");
    Pod ended = endedWith(new Savings(-1.5, 10, 100));
    Pod stranger = endedWith(new Savings(1e6, 1, 1));
    stranger.getMetadata().setNamespace("elsewhere");
    stranger.getMetadata().setAnnotations(Map.of(Api.VOLUMES_ANNOTATION, "=team/data"));

    try (var ledger = new SavingsLedger(api.client(), () -> Resources.pool(claim), () -> true)) {
      ledger.onAdd(ended);
      ledger.onUpdate(running, ended);
      ledger.onUpdate(ended, ended);
      ledger.onUpdate(running, stranger);
      ledger.onDelete(ended, false);
    }

    assertThat(api.client().resource(claim).get().getStatus().savings())
        .singleElement()
        .satisfies(
            row ->
                assertThat(row)
                    .isEqualTo(
                        new WorkloadSavings("team/Pod/app", 1, -1500, 10, 100, row.lastEnded())));
  }

  @Test
  void theTableIsBoundedAndLosesNothing() {
    List<WorkloadSavings> table = List.of();
    for (int job = 0; job < 100; job++) {
      for (String name : List.of("job-" + job, "steady")) {
        table =
            SavingsTable.sum(
                table, List.of(SavingsTable.rowOf(name, 1, new Savings(1, 2, 3), "time")));
      }
    }

    assertThat(table)
        .hasSize(21)
        .last()
        .isEqualTo(new WorkloadSavings("steady", 100, 100_000, 200, 300, "time"));
    assertThat(table.stream().map(SavingsTable::savingsOf).reduce(Savings::plus))
        .contains(new Savings(200, 400, 600));
  }

  private static Pod endedWith(Savings saved) {
    Pod pod =
        Resources.workload(
            "", "initContainerStatuses: [{name: memlend, state: {terminated: {exitCode: 0}}}]");
    pod.getStatus()
        .getInitContainerStatuses()
        .getFirst()
        .getState()
        .getTerminated()
        .setMessage(Savings.toMessage(Map.of("", saved)));
    return pod;
  }
}
