package dev.memlend.operator.insight.scrape;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.operator.report.Traffic;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A tenant's pod may answer anything. */
@Timeout(60)
class FetcherTest {
  private static final String SERIES = "memlend_cache_read_bytes_total{source=\"local\"} ";

  @Test
  void readsASidecarsCounts() throws Exception {
    byte[] page = fetchFrom("HTTP/1.0 200 OK\r\n\r\n# HELP x\n" + SERIES + "1.5E3\n", false);
    assertThat(ReadCounters.parse(page).traffic()).isEqualTo(new Traffic(1500, 0, 0));
  }

  @ParameterizedTest
  @ValueSource(strings = {SERIES + "NaN", SERIES + "-1", SERIES + "1e300", SERIES + "x", "<html>"})
  void refusesWhatIsNoCount(String page) {
    assertThatThrownBy(() -> ReadCounters.parse(page.getBytes(UTF_8)))
        .isInstanceOf(IOException.class);
  }

  @Test
  void refusesAHugePageAndARedirect() {
    assertThatThrownBy(() -> fetchFrom("HTTP/1.0 200 OK\r\n\r\n" + "x".repeat(600_000), false))
        .hasMessageContaining("not a whole page");
    assertThatThrownBy(() -> fetchFrom("HTTP/1.0 302 Found\r\nLocation: /other\r\n\r\n", false))
        .hasMessageContaining("not a whole page");
  }

  @Test
  void givesUpOnAnAnswerThatNeverEnds() {
    assertThatThrownBy(() -> fetchFrom("HTTP/1.0 200 OK\r\n\r\nstart", true))
        .hasCauseInstanceOf(IOException.class);
  }

  private static byte[] fetchFrom(String answer, boolean stalls) throws Exception {
    try (var threads = Executors.newVirtualThreadPerTaskExecutor();
        var server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      var page =
          threads.submit(
              () ->
                  Fetcher.overHttp(URI.create("http://127.0.0.1:" + server.getLocalPort() + "/")));
      try (var caller = server.accept()) {
        var _ = caller.getInputStream().read(new byte[4096]);
        var _ =
            threads.submit(
                () -> {
                  caller.getOutputStream().write(answer.getBytes(UTF_8));
                  if (!stalls) {
                    caller.shutdownOutput();
                  }
                  return null;
                });
        return page.get();
      }
    }
  }
}
