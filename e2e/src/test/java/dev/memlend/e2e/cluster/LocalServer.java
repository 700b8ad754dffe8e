package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static java.lang.foreign.ValueLayout.ADDRESS;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.json.JsonMapper;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.regex.Pattern;

/** A program that serves HTTP on a loopback port, which it picks and prints. */
final class LocalServer implements AutoCloseable {
  private static final Pattern ADDRESS = Pattern.compile("127\\.0\\.0\\.1:[1-9]\\d+(?=\\s)");

  private final Path log;
  private final Process process;

  LocalServer(Path folder, String... words) throws IOException {
    log = Files.createTempFile(folder, words[0], ".log");
    process =
        new ProcessBuilder(words).redirectErrorStream(true).redirectOutput(log.toFile()).start();
  }

  String address() {
    return eventually("a port in " + log)
        .until(
            () -> {
              String output = Files.readString(log);
              assertThat(process.isAlive()).as(output).isTrue();
              return ADDRESS.matcher(output).results().findFirst();
            },
            Optional::isPresent)
        .orElseThrow()
        .group();
  }

  String get(String path) throws IOException, InterruptedException {
    try (var http = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build()) {
      var request =
          HttpRequest.newBuilder(URI.create("http://" + address() + path))
              .timeout(Duration.ofMinutes(1));
      var response = http.send(request.build(), HttpResponse.BodyHandlers.ofString());
      assertThat(response.statusCode()).as("%s: %s", path, response.body()).isEqualTo(200);
      return response.body();
    }
  }

  JsonNode json(String path) throws IOException, InterruptedException {
    return new JsonMapper().readTree(get(path));
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }
}
