package dev.memlend.operator.warmup;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.WarmupStatus;
import dev.memlend.operator.warmup.WorkerReport.Stage;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodBuilder;
import io.fabric8.kubernetes.api.model.batch.v1.Job;
import io.fabric8.kubernetes.api.model.batch.v1.JobBuilder;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class WarmupStateTest {
  private static final Instant NOW = Instant.parse("2026-01-01T00:00:00Z");
  private static final List<Pod> RUNNING =
      List.of(new PodBuilder().withNewStatus().withPhase("Running").endStatus().build());

  @Test
  void progressWaitsForEveryListingAndNeverFalls() {
    var half = new WorkerReport(Stage.READING, 100, 50, null, null);
    assertThat(status(null, "Suspended", half).progress()).isNull();

    WarmupStatus both = status(null, "Suspended", half, half);
    assertThat(both.progress()).isEqualTo("50%");
    assertThat(both.completionTime()).isNull();
    assertThat(status(both, "Suspended", half)).isEqualTo(both);
  }

  @Test
  void aFailureCarriesTheWorkersReason() {
    var failed = new WorkerReport(Stage.FAILED, 0, 0, "BadPath", "no \033[2J");
    WarmupStatus status = status(null, "Failed", failed);
    assertThat(status.completionTime()).isNotNull();
    assertThat(status.conditions().getFirst())
        .extracting(Condition::getStatus, Condition::getReason, Condition::getMessage)
        .containsExactly("False", "BadPath", "no ?[2J");
    assertThat(status(null, "Failed").conditions().getFirst().getReason()).isEqualTo("JobFailed");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "null",
        "{}",
        "Exception in thread",
        "{\"stage\": \"FAILED\", \"failure\": \"a b\"}"
      })
  void whatIsNoReportIsIgnored(String message) {
    assertThat(WorkerReport.parse(message)).isEmpty();
  }

  private static WarmupStatus status(
      WarmupStatus before, String condition, WorkerReport... reports) {
    Job job =
        new JobBuilder()
            .withNewMetadata()
            .withName("job")
            .endMetadata()
            .withNewSpec()
            .withCompletions(2)
            .endSpec()
            .withNewStatus()
            .addNewCondition()
            .withType(condition)
            .withStatus("True")
            .endCondition()
            .endStatus()
            .build();
    var warmup = new KubernetesSerialization().unmarshal("spec: {claim: data}", CacheWarmup.class);
    warmup.setStatus(before);
    return WarmupState.of(job, RUNNING, List.of(reports)).after(warmup, NOW);
  }
}
