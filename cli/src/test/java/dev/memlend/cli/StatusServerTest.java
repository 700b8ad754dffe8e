package dev.memlend.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.PageCache;
import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(60)
class StatusServerTest {
  private final HttpClient http = HttpClient.newHttpClient();
  private StatusServer server;

  @BeforeEach
  void start() throws IOException {
    server = StatusServer.start(new Endpoint("127.0.0.1", 0));
  }

  @AfterEach
  void stop() {
    http.close();
    server.close();
  }

  @Test
  void isHealthyAtOnceButReadyOnlyWhileTheServiceIs() throws Exception {
    assertThat(send("GET", "/healthz").statusCode()).isEqualTo(200);
    assertThat(send("GET", "/readyz").statusCode()).isEqualTo(503);

    var ready = new AtomicBoolean(true);
    server.reportReadiness(ready::get);
    assertThat(send("GET", "/readyz").statusCode()).isEqualTo(200);

    ready.set(false);
    assertThat(send("HEAD", "/readyz").statusCode()).isEqualTo(503);
  }

  @Test
  void isUnhealthyOnceTheServiceHasFailed() throws Exception {
    server.reportHealth(() -> false);
    assertThat(send("GET", "/healthz").statusCode()).isEqualTo(503);
  }

  @Test
  void servesMetersUnderPrometheusNames() throws Exception {
    server.registry().counter("memlend.test.bytes", "source", "remote").increment(3);

    assertThat(send("GET", "/metrics").body())
        .contains("memlend_test_bytes_total{source=\"remote\"} 3.0");
  }

  @Test
  void servesStatsOnceTheProcessHasACache() throws Exception {
    assertThat(send("GET", "/stats").statusCode()).isEqualTo(404);
    try (var _ = PageCache.create(1 << 20, server.registry())) {
      var meters = server.registry();
      meters.get("memlend.cache.read.bytes").tag("source", "volume").counter().increment(3);
      meters.get("memlend.cache.missed.bytes").tag("cause", "unversioned").counter().increment(2);
      meters.get("memlend.cache.volume.bytes").counter().increment(7);
      meters.counter("memlend.cache.agent.read.bytes", "agent", "node-1").increment(5);
      meters.counter("memlend.cache.missed.bytes", "cause", "bypassed").increment(1);
      meters.counter("memlend.cache.agent.bypassed.bytes", "agent", "node-2").increment(1);

      String json = send("GET", "/stats").body();

      assertThat(json).contains("\"volume\":{\"bytes\":3,\"reads\":0,\"seconds\":0.0}");
      var stats = CacheStats.fromJson(json.getBytes(UTF_8));
      assertThat(stats.missed("unversioned")).isEqualTo(2);
      assertThat(stats.fetchedBytes()).isEqualTo(7);
      assertThat(stats.agentBytes()).isEqualTo(Map.of("node-1", 5L));
      assertThat(stats.missed("bypassed")).isEqualTo(1);
      assertThat(stats.agentBypassedBytes()).isEqualTo(Map.of("node-2", 1L));
    }
  }

  @Test
  void refusesOtherPathsAndMethods() throws Exception {
    assertThat(send("GET", "/metrics/more").statusCode()).isEqualTo(404);
    assertThat(send("POST", "/metrics").statusCode()).isEqualTo(405);
  }

  @Test
  @Timeout(25) // Less than the time after which the server drops the stalled client.
  void aStalledClientDoesNotHoldUpAProbe() throws Exception {
    try (var stalled = new Socket(InetAddress.getLoopbackAddress(), server.port())) {
      stalled.getOutputStream().write("GET /healthz HTTP/1.1\r\nHo".getBytes(UTF_8));

      assertThat(send("GET", "/healthz").statusCode()).isEqualTo(200);
    }
  }

  @Test
  void aFailingDocumentGets500AndTheServerGoesOn() throws Exception {
    server.serve(
        Map.of(
            "/report",
            _ -> {
              throw new IllegalStateException("a fault of the test's");
            }));

    assertThat(send("GET", "/report").statusCode()).isEqualTo(500);
    assertThat(send("GET", "/healthz").statusCode()).isEqualTo(200);
  }

  private HttpResponse<String> send(String method, String path) throws Exception {
    var request =
        HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + server.port() + path))
            .method(method, BodyPublishers.noBody());
    return http.send(request.build(), BodyHandlers.ofString());
  }
}
