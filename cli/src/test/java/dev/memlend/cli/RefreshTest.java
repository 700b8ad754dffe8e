package dev.memlend.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code refresh} against a server that holds one claim. MainJobIT has a real one. */
class RefreshTest {
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final String CLAIMS = "/apis/memlend.dev/v1alpha1/namespaces/team/cacheclaims";

  private final List<JsonNode> patches = new CopyOnWriteArrayList<>();
  private volatile boolean hasOldCrd;
  private volatile String revision = "";
  private HttpServer server;
  private Path kubeconfig;
  private String output;

  @BeforeEach
  void serve(@TempDir Path home) throws IOException {
    server = HttpServer.create(new InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 0), 0);
    server.createContext(CLAIMS, this::answer);
    server.start();
    kubeconfig =
        Files.writeString(
            home.resolve("config"),
            """
            current-context: here
            contexts: [{name: here, context: {cluster: one, namespace: team}}]
            clusters: [{name: one, cluster: {server: "http://127.0.0.1:%d"}}]
            """
                .formatted(server.getAddress().getPort()));
  }

  @AfterEach
  void stop() {
    server.stop(0);
    System.clearProperty("kubeconfig");
  }

  @Test
  void eachRunSetsAnotherRevision() {
    assertThat(refresh("data")).isZero();
    String first = revision;
    assertThat(output).contains("cacheclaim/data refreshed", first);
    assertThat(refresh("data")).isZero();
    assertThat(revision).isNotEmpty().isNotEqualTo(first);
  }

  @Test
  void aGivenRevisionStaysTextAndIsSetOnce() {
    String text = "v2\", \"size\": \"1 %s";
    ObjectNode patch = JSON.createObjectNode();
    patch.putObject("spec").put("revision", text);

    assertThat(refresh("data", "--revision", text)).isZero();
    assertThat(refresh("data", "--revision", text)).isZero();

    assertThat(output).contains("unchanged", text);
    assertThat(patches).containsExactly(patch);
  }

  @Test
  void badInputIsNamedAndChangesNothing() {
    assertThat(refresh("data", "--revision=")).isEqualTo(2);
    assertThat(output).contains("--revision", "1 to 128 characters, not 0").hasLineCount(1);
    assertThat(refresh("data", "--revision", "x".repeat(129))).isEqualTo(2);
    assertThat(output).contains("not 129");
    assertThat(refresh("date")).isEqualTo(1);
    assertThat(output).contains("no CacheClaim 'date'; it has data");
    assertThat(patches).isEmpty();
  }

  @Test
  void aClusterThatDropsTheFieldIsNoSuccess() {
    hasOldCrd = true;
    assertThat(refresh("data")).isEqualTo(1);
    assertThat(output).contains("need a newer chart").hasLineCount(1);
  }

  private int refresh(String... args) {
    String[] words =
        Stream.concat(Stream.of("refresh", "--kubeconfig=" + kubeconfig), Stream.of(args))
            .toArray(String[]::new);
    var text = new StringWriter();
    var out = new PrintWriter(text, true);
    int exitCode = Memlend.commandLineFor(List.of(words)).setOut(out).setErr(out).execute(words);
    output = text.toString();
    return exitCode;
  }

  private void answer(HttpExchange exchange) throws IOException {
    try (exchange) {
      if (exchange.getRequestMethod().equals("PATCH")) {
        patches.add(JSON.readTree(exchange.getRequestBody()));
        revision = hasOldCrd ? "" : patches.getLast().at("/spec/revision").asText();
      }
      String claim =
          """
          {"apiVersion": "memlend.dev/v1alpha1", "kind": "CacheClaim",
           "metadata": {"namespace": "team", "name": "data"}, "spec": {"size": "1Gi", "revision": %s}}
          """
              .formatted(JSON.writeValueAsString(revision));
      String path = exchange.getRequestURI().getPath();
      boolean isList = path.equals(CLAIMS);
      byte[] body = (isList ? "{\"items\": [" + claim + "]}" : claim).getBytes(UTF_8);
      if (isList || path.equals(CLAIMS + "/data")) {
        exchange.sendResponseHeaders(200, body.length);
        exchange.getResponseBody().write(body);
      } else {
        exchange.sendResponseHeaders(404, -1);
      }
    }
  }
}
