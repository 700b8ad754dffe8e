package dev.memlend.operator.insight;

import static dev.memlend.operator.insight.Simulation.GI;
import static dev.memlend.operator.insight.Simulation.MI;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.memlend.operator.https.Refusal;
import dev.memlend.operator.https.Request;
import dev.memlend.operator.https.Route;
import dev.memlend.operator.pool.Resources;
import dev.memlend.operator.pool.SlimStore;
import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.Question;
import dev.memlend.operator.report.Traffic;
import dev.memlend.protocol.Endpoint;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(120)
class InsightTest {
  private final Simulation cluster = new Simulation(3, 5);

  @Test
  void whileNobodyLooksNobodyIsAskedAndHistoryIsBounded() {
    for (int step = 0; step < 100; step++) {
      cluster.pass(History.COARSE_STEP.toMillis());
      cluster.insight.recordHistory();
    }
    assertThat(cluster.calls).hasValue(0);
    var chart = claimChart();
    assertThat(chart.times()).hasSize(40).isSorted().endsWith(cluster.millis.get());
    assertThat(chart.series().get("granted")).containsOnly((float) GI);
    assertThat(chart.series().get("remote")).containsOnlyNulls();

    cluster.inventory = new Inventory(List.of(), List.of());
    cluster.insight.recordHistory();
    assertThat(claimChart().times()).isEmpty();
  }

  @Test
  void aQuestionIsAnsweredForItsUidsAlone() throws Exception {
    post(Question.CLAIMS_PATH, "{\"uids\": []}");
    assertThat(cluster.calls).hasValue(0);

    String question = "{\"uids\": [\"claim-uid-2\", \"data-3\", \"team-3/data-3\"]}";
    var answer = CompletableFuture.supplyAsync(() -> postUnchecked(Question.CLAIMS_PATH, question));
    await()
        .atMost(Duration.ofMinutes(1))
        .until(() -> cluster.insight.probes().of(pod(2)).isPresent());
    cluster.pass(2000);
    ClaimFigures[] claims = new JsonMapper().readValue(answer.get(), ClaimFigures[].class);
    assertThat(claims).extracting(ClaimFigures::name).containsExactly("data-2");
    assertThat(claims[0].perSecond()).isEqualTo(new Traffic(2 * MI, 2 * MI, 2 * MI));
    assertThatThrownBy(() -> post(Question.EXPLAIN_PATH, "{\"uids\": [\"data-3\"]}"))
        .hasMessageContaining("not known");
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "null", "{}", "[]", "{\"uids\": [null]}", "{\"uids\": \"a\"}"})
  void aBadQuestionIsToldTheRightForm(String body) {
    assertThatThrownBy(() -> post(Question.NODES_PATH, body))
        .isInstanceOf(Refusal.class)
        .hasMessageContaining("send {\"uids\"");
  }

  @Test
  void onlyADeclaredPortOfASidecarIsAsked() {
    String declared = "ports: [{name: memlend-metrics, containerPort: 9741}]";
    assertThat(readerOf("initContainers: [{name: memlend, " + declared + "}]"))
        .isEqualTo(new Inventory.Reader("app", "app", true, new Endpoint("127.0.0.9", 9741)));
    assertThat(readerOf("initContainers: [{name: memlend}]"))
        .isEqualTo(new Inventory.Reader("app", "app", true, null));
    assertThat(readerOf("containers: [{name: app, " + declared + "}]"))
        .isEqualTo(new Inventory.Reader("app", "app", false, null));
  }

  private static Inventory.Reader readerOf(String spec) {
    var store = SlimStore.ofPods();
    store.put("app", Resources.workload(spec, "podIP: 127.0.0.9"));
    var pool = Resources.pool(Resources.claim("size: 1Gi"), store.get("app"));
    return new PoolInventory(() -> pool).get().claims().getFirst().pods().getFirst();
  }

  private Inventory.Reader pod(int claim) {
    return cluster.inventory.claims().get(claim).pods().getFirst();
  }

  private History.Chart claimChart() {
    return cluster.insight.charts().claims.chartOf("claim-uid-1", cluster.millis.get());
  }

  private byte[] post(String path, String body) throws Refusal, InterruptedException {
    Route route =
        cluster.insight.routes().stream().filter(each -> each.path().equals(path)).findAny().get();
    return route.answer(new Request(null, body.getBytes(UTF_8))).body();
  }

  private byte[] postUnchecked(String path, String body) {
    try {
      return post(path, body);
    } catch (Refusal | InterruptedException e) {
      throw new AssertionError(e);
    }
  }
}
