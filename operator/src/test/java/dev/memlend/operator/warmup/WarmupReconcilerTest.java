package dev.memlend.operator.warmup;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.WarmupStatus;
import dev.memlend.operator.FakeApi;
import dev.memlend.operator.pool.Resources;
import io.fabric8.kubernetes.api.model.PersistentVolumeClaimBuilder;
import io.fabric8.kubernetes.api.model.batch.v1.Job;
import io.fabric8.kubernetes.api.model.batch.v1.JobBuilder;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class WarmupReconcilerTest {
  @RegisterExtension final FakeApi api = new FakeApi();

  private final WarmupJob jobs = new WarmupJob("image:1", "Never");
  private final WorkerPoller poll = new WorkerPoller(WorkerReport.PORT);
  private final WarmupReconciler reconciler = new WarmupReconciler(api.client(), jobs, poll);
  private CacheWarmup warmup;

  @ParameterizedTest
  @ValueSource(strings = {"", "one"})
  void itIsWarmUntilTheClaimsRevisionChanges(String revision) {
    finishAJobUnder(revision);
    WarmupStatus warm = reconcile();
    assertThat(warm.conditions().getFirst().getReason()).isEqualTo("Warm");
    assertThat(reconcile()).isEqualTo(warm);

    refresh();

    WarmupStatus outdated = reconcile();
    assertThat(outdated.conditions().getFirst().getStatus()).isEqualTo("False");
    assertThat(outdated.conditions().getFirst().getReason()).isEqualTo("Outdated");
    assertThat(outdated.completionTime()).isEqualTo(warm.completionTime());
  }

  @Test
  void itIsNeverWarmIfTheRevisionChangedWhileItRan() {
    finishAJobUnder("one");
    refresh();

    WarmupStatus status = reconcile();

    assertThat(status.conditions().getFirst().getReason()).isEqualTo("Outdated");
    assertThat(status.revision()).isEqualTo("one");
    assertThat(status.completionTime()).isNotNull();
  }

  private void finishAJobUnder(String revision) {
    CacheClaim claim = api.create(Resources.claim("size: 1Gi, revision: '" + revision + "'"));
    warmup =
        api.create(
            api.client()
                .getKubernetesSerialization()
                .unmarshal(
                    """
                        metadata: {namespace: team, name: train}
                        spec: {claim: data, pvc: files, rate: 1Mi}
                        """,
                    CacheWarmup.class));
    var pvc = new PersistentVolumeClaimBuilder().withNewSpec().endSpec().build();
    Job job = jobs.of(warmup, claim, pvc, Optional.empty());
    api.create(
        new JobBuilder(job)
            .withNewStatus()
            .addNewCondition()
            .withType("Complete")
            .withStatus("True")
            .endCondition()
            .endStatus()
            .build());
  }

  private void refresh() {
    api.client()
        .resource(Resources.claim("size: 1Gi"))
        .edit(
            claim -> {
              claim.setSpec(Resources.claim("size: 1Gi, revision: two").getSpec());
              return claim;
            });
  }

  private WarmupStatus reconcile() {
    reconciler.reconcile(warmup, Optional.empty());
    warmup = api.client().resource(warmup).get();
    return warmup.getStatus();
  }
}
