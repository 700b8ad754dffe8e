package dev.memlend.operator.warmup;

import static dev.memlend.operator.FakeApi.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.operator.http.PlainServer;
import dev.memlend.operator.http.Response;
import dev.memlend.operator.pool.Resources;
import dev.memlend.operator.warmup.WorkerReport.Stage;
import dev.memlend.protocol.Endpoint;
import io.fabric8.kubernetes.api.model.Pod;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class WorkerPollerTest {
  private static final WorkerReport READING = new WorkerReport(Stage.READING, 9, 4, null, null);
  private static final WorkerReport WARM = new WorkerReport(Stage.WARM, 9, 9, null, null);

  private volatile String padding = "";

  @Test
  void runningPodsAreAskedAndFinishedOnesReadFromTheirStatus() throws IOException {
    var pods =
        List.of(
            pod("running: {}"),
            pod("terminated: {message: '" + json(WARM) + "'}"),
            pod("waiting: {}"));
    PlainServer.Handler worker = _ -> Response.text(200, json(READING) + padding);
    WorkerPoller poller;
    try (var server =
        new PlainServer(
            "a test", new Endpoint("127.0.0.1", 0), PlainServer.Limits.DEFAULT, worker)) {
      poller = new WorkerPoller(server.port());
      eventually()
          .untilAsserted(() -> assertThat(poller.reportsOf(pods)).containsExactly(READING, WARM));

      padding = " ".repeat(WorkerReport.MAX_BYTES);
      assertThat(poller.reportsOf(pods)).containsExactly(WARM);
    }
    assertThat(poller.reportsOf(List.of())).isEmpty();
  }

  private static String json(WorkerReport report) throws IOException {
    return new String(report.toJson(), UTF_8);
  }

  private static Pod pod(String state) {
    return Resources.workload(
        "", "podIP: 127.0.0.1, containerStatuses: [{name: warm, state: {" + state + "}}]");
  }
}
