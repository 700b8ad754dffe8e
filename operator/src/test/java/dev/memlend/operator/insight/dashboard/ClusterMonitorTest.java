package dev.memlend.operator.insight.dashboard;

import static dev.memlend.operator.insight.dashboard.SimulatedCluster.GI;
import static dev.memlend.operator.insight.dashboard.SimulatedCluster.MI;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.http.Request;
import dev.memlend.operator.http.Route;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.PoolInventory;
import dev.memlend.operator.pool.Resources;
import dev.memlend.operator.pool.SlimStore;
import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.ReportRequest;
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
class ClusterMonitorTest {
  private final SimulatedCluster cluster = new SimulatedCluster(3, 5);

  @Test
  void whileNobodyLooksNobodyIsAskedAndHistoryIsBounded() {
    for (int step = 0; step < 100; step++) {
      cluster.pass(TimeSeriesStore.COARSE_STEP.toMillis());
      cluster.monitor.recordHistory();
    }
    assertThat(cluster.calls).hasValue(0);
    var chart = claimChart();
    assertThat(chart.times()).hasSize(40).isSorted().endsWith(cluster.millis.get());
    assertThat(chart.series().get("granted")).containsOnly((float) GI);
    assertThat(chart.series().get("remote")).containsOnlyNulls();

    cluster.inventory = new Inventory(List.of(), List.of());
    cluster.monitor.recordHistory();
    assertThat(claimChart().times()).isEmpty();
  }

  @Test
  void aReportCoversOnlyTheUidsAskedFor() throws Exception {
    post(ReportRequest.CLAIMS_PATH, "{\"uids\": []}");
    assertThat(cluster.calls).hasValue(0);

    String request = "{\"uids\": [\"claim-uid-2\", \"data-3\", \"team-3/data-3\"]}";
    var answer =
        CompletableFuture.supplyAsync(() -> postUnchecked(ReportRequest.CLAIMS_PATH, request));
    await()
        .atMost(Duration.ofMinutes(1))
        .until(() -> cluster.monitor.scraper().of(pod(2)).isPresent());
    cluster.pass(2000);
    ClaimFigures[] claims = new JsonMapper().readValue(answer.get(), ClaimFigures[].class);
    assertThat(claims).extracting(ClaimFigures::name).containsExactly("data-2");
    assertThat(claims[0].perSecond()).isEqualTo(new Traffic(2 * MI, 2 * MI, 2 * MI));
    assertThatThrownBy(() -> post(ReportRequest.EXPLAIN_PATH, "{\"uids\": [\"data-3\"]}"))
        .hasMessageContaining("not known");
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "null", "{}", "[]", "{\"uids\": [null]}", "{\"uids\": \"a\"}"})
  void aBadRequestIsToldTheRightForm(String body) {
    assertThatThrownBy(() -> post(ReportRequest.NODES_PATH, body))
        .isInstanceOf(HttpException.class)
        .hasMessageContaining("send {\"uids\"");
  }

  @Test
  void onlyADeclaredPortOfASidecarIsAsked() {
    String declared = "ports: [{name: memlend-metrics, containerPort: 9741}]";
    assertThat(workloadOf("initContainers: [{name: memlend, " + declared + "}]"))
        .isEqualTo(
            new Inventory.Workload(
                "app", "app", true, new Endpoint("127.0.0.9", 9741), "team/Pod/app", "/stats"));
    assertThat(workloadOf("initContainers: [{name: memlend}]"))
        .isEqualTo(new Inventory.Workload("app", "app", true, null, "team/Pod/app", "/stats"));
    assertThat(workloadOf("containers: [{name: app, " + declared + "}]"))
        .isEqualTo(new Inventory.Workload("app", "app", false, null, "team/Pod/app", "/stats"));
  }

  private static Inventory.Workload workloadOf(String spec) {
    var store = SlimStore.ofPods();
    store.put("app", Resources.workload(spec, "podIP: 127.0.0.9"));
    var pool = Resources.pool(Resources.claim("size: 1Gi"), store.get("app"));
    return new PoolInventory(() -> pool, List::of).get().claims().getFirst().pods().getFirst();
  }

  private Inventory.Workload pod(int claim) {
    return cluster.inventory.claims().get(claim).pods().getFirst();
  }

  private TimeSeriesStore.Chart claimChart() {
    return cluster.monitor.charts().claims.chartOf("claim-uid-1", cluster.millis.get());
  }

  private byte[] post(String path, String body) throws HttpException, InterruptedException {
    Route route =
        cluster.monitor.routes().stream().filter(each -> each.path().equals(path)).findAny().get();
    return route.handler().answer(new Request(null, body.getBytes(UTF_8))).body();
  }

  private byte[] postUnchecked(String path, String body) {
    try {
      return post(path, body);
    } catch (HttpException | InterruptedException e) {
      throw new AssertionError(e);
    }
  }
}
