package dev.memlend.operator.insight.dashboard;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(60)
class DashboardTest {
  private Dashboard dashboard;

  @BeforeEach
  void start() throws IOException {
    dashboard = Dashboard.start(0, new SimulatedCluster(3, 5).monitor);
  }

  @AfterEach
  void stop() {
    dashboard.close();
  }

  @ParameterizedTest
  @CsvSource({
    "GET /, localhost:9742, 200, default-src 'none'",
    "GET /api/claims?offset=999&search=DATA+3, '[::1]:1', 200, data-3",
    "GET /api/overview, memlend.example, 421, as localhost",
    "GET /api/overview, localhost.example, 421, as localhost",
    "POST /api/overview, localhost, 405, read-only",
    "GET /api/overview, memlend.example, 421, default-src 'none'",
    "GET /Dashboard.class, localhost, 404, no such page",
    "GET /app.js, localhost, 200, text/javascript",
    "GET /../Dashboard.class, localhost, 404, no such page",
    "GET /api/claim?name=x, localhost, 404, no claim named x",
    "GET /api/nodes?sort=colour, localhost, 400, sort by name",
    "GET /api/nodes?offset=-1, localhost, 400, number of rows"
  })
  void answers(String request, String host, int status, String words) throws IOException {
    assertThat(send(request, host)).startsWith("HTTP/1.1 " + status).contains(words);
  }

  @ParameterizedTest
  @ValueSource(strings = {"claims", "nodes", "claim?name=team-1/data-1", "node?name=node-1"})
  void noViewGivesAwayAUid(String view) throws IOException {
    assertThat(send("GET /api/" + view, "localhost"))
        .contains("grantedBytes")
        .doesNotContain("uid");
  }

  private String send(String request, String host) throws IOException {
    try (var socket = new Socket(InetAddress.getLoopbackAddress(), dashboard.address().getPort())) {
      String head = "%s HTTP/1.1\r\nHost: %s\r\nConnection: close\r\n\r\n".formatted(request, host);
      socket.getOutputStream().write(head.getBytes(UTF_8));
      return new String(socket.getInputStream().readAllBytes(), UTF_8);
    }
  }
}
