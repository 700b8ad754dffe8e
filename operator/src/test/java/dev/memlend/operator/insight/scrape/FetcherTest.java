package dev.memlend.operator.insight.scrape;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.operator.http.PlainServer;
import dev.memlend.operator.http.Response;
import dev.memlend.operator.report.Traffic;
import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.MalformedException;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A tenant's pod may run an old sidecar, or answer anything. */
@Timeout(60)
class FetcherTest {
  private static final Fetcher FETCHER =
      Fetcher.overHttp(Duration.ofSeconds(50), Fetcher.MAX_REPORT_BYTES);

  /** After three passes over 8 MiB. The text file is what the released mount said at that point. */
  private static final CacheStats THREE_PASSES =
      new CacheStats(
          new CacheStats.Source(1 << 20, 1, 4.1603E-4),
          new CacheStats.Source(15 << 20, 15, 1.255481231),
          new CacheStats.Source(8 << 20, 8, 0.986720223),
          Map.of(
              "absent",
              8L << 20,
              "changing",
              0L,
              "damaged",
              0L,
              "unclaimed",
              0L,
              "unreachable",
              0L),
          Map.of("127.0.0.1:17740", 15L << 20),
          8 << 20,
          0,
          1);

  @Test
  void readsASidecarsStats() throws IOException {
    CacheStats stats = statsFrom(CacheStats.PATH, new String(THREE_PASSES.toJson(), UTF_8));
    assertThat(stats).isEqualTo(THREE_PASSES);
    assertThat(ReadCounters.of(stats).traffic()).isEqualTo(new Traffic(1 << 20, 15 << 20, 8 << 20));
    assertThat(ReadCounters.of(stats).latency().volume()).isEqualTo(0.986720223 / 8);
  }

  @Test
  void readsBypassedAgentsIfTheSidecarCountsThem() throws IOException {
    String json = new String(THREE_PASSES.toJson(), UTF_8);
    String none = "\"agentBypassedBytes\":{},";
    String some = json.replace(none, "\"agentBypassedBytes\":{\"node-2\":7},");

    assertThat(ReadCounters.of(statsFrom(CacheStats.PATH, some)).slowAgents())
        .containsExactly("node-2");
    assertThat(statsFrom(CacheStats.PATH, json.replace(none, ""))).isEqualTo(THREE_PASSES);
    assertThatThrownBy(() -> statsFrom(CacheStats.PATH, some.replace(":7}", ":-7}")))
        .isInstanceOf(MalformedException.class);
  }

  @Test
  void readsTheMetricsOfAnOldSidecar() throws IOException {
    assertThat(statsFrom("/metrics", releasedMetrics())).isEqualTo(THREE_PASSES);
  }

  @ParameterizedTest
  @ValueSource(strings = {"NaN", "-1", "1e300", "x", "1x", "null"})
  void refusesWhatIsNoCount(String value) throws IOException {
    String json = new String(THREE_PASSES.toJson(), UTF_8).replace("1048576", value);
    String text = releasedMetrics().replace("1048576.0", value);
    assertThatThrownBy(() -> statsFrom(CacheStats.PATH, json))
        .isInstanceOf(MalformedException.class);
    assertThatThrownBy(() -> statsFrom("/metrics", text)).isInstanceOf(MalformedException.class);
  }

  @ParameterizedTest
  @ValueSource(strings = {CacheStats.PATH, "/metrics"})
  void refusesAnotherProgramsPage(String path) {
    assertThatThrownBy(() -> statsFrom(path, "<html>")).isInstanceOf(MalformedException.class);
    assertThatThrownBy(() -> statsFrom(path, "{}")).isInstanceOf(MalformedException.class);
  }

  @Test
  void refusesAHugePageAndARedirect() {
    assertThatThrownBy(() -> statsFrom(CacheStats.PATH, "x".repeat(600_000)))
        .hasMessageContaining("not a whole page");
    assertThatThrownBy(
            () ->
                fetchRaw(
                    FETCHER, "HTTP/1.0 302 Found\r\nLocation: /other\r\nContent-Length: 0\r\n\r\n"))
        .hasMessageContaining("not a whole page");
  }

  @Test
  void givesUpOnAnAnswerThatNeverEnds() {
    var hasty = Fetcher.overHttp(Duration.ofMillis(300), Fetcher.MAX_REPORT_BYTES);
    assertThatThrownBy(() -> fetchRaw(hasty, "HTTP/1.0 200 OK\r\n\r\nstart"))
        .isInstanceOf(IOException.class);
  }

  /** A warm-up's worker takes this exception for a pod with no sidecar. */
  @Test
  void aPortWithNoListenerIsAConnectException() throws IOException {
    try (var reserved = new Socket()) {
      reserved.bind(new InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 0));
      assertThatThrownBy(() -> FETCHER.cacheStats(loopback(reserved.getLocalPort())))
          .isInstanceOf(ConnectException.class);
    }
  }

  private static String releasedMetrics() throws IOException {
    try (var text = FetcherTest.class.getResourceAsStream("metrics-0.2.0.txt")) {
      return new String(text.readAllBytes(), UTF_8);
    }
  }

  /** From a server that has only that page. */
  private static CacheStats statsFrom(String path, String body) throws IOException {
    PlainServer.Handler handler =
        asked -> Response.text(asked.getRequestURI().getPath().equals(path) ? 200 : 404, body);
    try (var server = new PlainServer("a test", loopback(0), PlainServer.Limits.DEFAULT, handler)) {
      return FETCHER.cacheStats(loopback(server.port()));
    }
  }

  /** From a server that sends these bytes, and then waits for the caller to hang up. */
  private static void fetchRaw(Fetcher fetcher, String answer) throws IOException {
    try (var server = new ServerSocket(0, 1, InetAddress.ofLiteral("127.0.0.1"))) {
      Thread.startVirtualThread(
          () -> {
            try (var caller = server.accept()) {
              caller.getOutputStream().write(answer.getBytes(UTF_8));
              var _ = caller.getInputStream().readAllBytes();
            } catch (IOException _) {
              // The caller has given up.
            }
          });
      fetcher.get(loopback(server.getLocalPort()), "/");
    }
  }

  private static Endpoint loopback(int port) {
    return new Endpoint("127.0.0.1", port);
  }
}
