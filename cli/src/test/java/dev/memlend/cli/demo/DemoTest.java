package dev.memlend.cli.demo;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.contentOf;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.memlend.cli.Memlend;
import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs the command as a user would: real processes, and a real mount. */
@Tag("system")
class DemoTest {
  private static final Duration TIMEOUT = Duration.ofMinutes(4);

  @TempDir Path root;
  private Path origin;
  private Path temporary;
  private Process demo;

  @BeforeEach
  void makeTree() throws Exception {
    origin = Files.createDirectory(root.resolve("-my files"));
    temporary = Files.createDirectory(root.resolve("tmp"));
    byte[] bytes = new byte[(24 << 20) + 1];
    new Random(1).nextBytes(bytes);
    Files.write(origin.resolve("large"), bytes);
    String oddities =
        """
        echo a > "$(printf 'line\\nbreak')"; echo b > "$(printf 'not\\377utf8')"; echo c > '$(x) %s'
        : > empty; mkfifo pipe; ln -s . loop; ln -s absent dangling
        """;
    assertThat(
            new ProcessBuilder("sh", "-ec", oddities).directory(origin.toFile()).start().waitFor())
        .isZero();
  }

  @AfterEach
  void stopDemo() throws InterruptedException {
    if (demo != null) {
      demo.destroy();
      demo.waitFor(TIMEOUT);
    }
  }

  @Test
  void showsWhereEachPassGotItsBytesAndLeavesNoTrace() throws Exception {
    var before = ctimes();
    start();
    assertThat(demo.waitFor(TIMEOUT)).isTrue();

    String output = output();
    assertThat(demo.exitValue()).as(output).isZero();
    assertThat(output)
        .contains("24 MiB in 4 files", "slowed to 125 MB/s")
        .contains("Every pass matched the files' checksums.")
        .doesNotContain("% read");
    assertThat(percentFromOrigin(output, "cold")).as(output).isEqualTo(100);
    assertThat(percentFromOrigin(output, "warm 1")).as(output).isLessThan(50);
    assertThat(percentFromOrigin(output, "agent lost")).as(output).isBetween(10, 99);
    assertThat(percentFromOrigin(output, "healed"))
        .as(output)
        .isLessThan(percentFromOrigin(output, "agent lost"));
    assertThat(ctimes()).isEqualTo(before);
    assertThat(temporary).isEmptyDirectory();
  }

  @Test
  void stopsItsProcessesAndUnmountsOnASignal() throws Exception {
    start();
    await().atMost(TIMEOUT).until(() -> output().contains("mount: ") || !demo.isAlive());
    var children = demo.children().toList();
    assertThat(children).as(output()).hasSizeGreaterThanOrEqualTo(3);

    demo.destroy();

    assertThat(demo.waitFor(TIMEOUT)).isTrue();
    assertThat(children).noneMatch(ProcessHandle::isAlive);
    assertThat(temporary).isEmptyDirectory();
    assertThat(output()).doesNotContain("memlend demo:", "Exception");
  }

  @Test
  void anAgentThatIsKilledIsShownDownAndLeavesTheTotals() throws Exception {
    start("--stay=600");
    await().atMost(TIMEOUT).until(() -> output().contains("Watch at") || !demo.isAlive());
    assertThat(output()).contains("Watch at http://127.0.0.1:9744/");

    demo.children()
        .filter(
            child -> contentOf(new File("/proc/" + child.pid() + "/cmdline")).contains("\0agent\0"))
        .findFirst()
        .orElseThrow()
        .destroyForcibly();

    await()
        .atMost(TIMEOUT)
        .untilAsserted(
            () -> {
              var totals = view("overview").get("totals");
              assertThat(totals.get("nodesDown").asInt()).isOne();
              assertThat(totals.get("grantedBytes").asLong()).isEqualTo(2 * Sampler.MAX_BYTES);
              assertThat(view("nodes?sort=-state").at("/rows/0/downSinceMillis").asLong())
                  .isPositive();
            });
    assertThat(view("claim?name=local/demo").get("explanation").toString())
        .contains("An agent is down")
        .doesNotContain("kubectl");
  }

  private static JsonNode view(String name) throws IOException {
    try (var page = URI.create("http://127.0.0.1:9744/api/" + name).toURL().openStream()) {
      return new JsonMapper().readTree(page);
    }
  }

  private void start() throws IOException {
    start("--stay=0");
  }

  private void start(String stay) throws IOException {
    demo =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "@jvm.options",
                "-Xmx256m",
                // The agents inherit it. A host may reclaim lent memory at any time.
                "-Dmemlend.benchmark.holdMemory=true",
                "-Djava.io.tmpdir=" + temporary,
                "-cp",
                System.getProperty("java.class.path"),
                Memlend.class.getName(),
                "demo",
                stay,
                origin.toString())
            .redirectErrorStream(true)
            .redirectOutput(root.resolve("output").toFile())
            .start();
  }

  private String output() throws IOException {
    return Files.readString(root.resolve("output"));
  }

  private Map<Path, Instant> ctimes() throws IOException {
    var ctimes = new HashMap<Path, Instant>();
    try (var paths = Files.walk(origin)) {
      for (Path path : paths.toList()) {
        ctimes.put(path, SampleFile.ctimeOf(path));
      }
    }
    return ctimes;
  }

  private static int percentFromOrigin(String output, String pass) {
    var row =
        Pattern.compile("(?m)^" + pass + " +[\\d.]+ s +[\\d.]+ MB/s +(\\d+)%").matcher(output);
    assertThat(row.find()).as(output).isTrue();
    return Integer.parseInt(row.group(1));
  }
}
