package dev.memlend.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MemlendTest {
  @ParameterizedTest
  @CsvSource({
    "-n a --context=b top claims -A, top claims -A -n a --context=b",
    "top -n a claims -A, top claims -A -n a",
    "-A -ojson doctor, doctor -A -ojson",
    "-n a warm c -- -odd, warm c -n a -- -odd",
    "mount -n x, mount -n x",
    "-n, -n",
    "--help, --help"
  })
  void kubectlsFlagsMayComeFirst(String typed, String parsed) {
    assertThat(Memlend.withCommandFirst(List.of(typed.split(" "))))
        .containsExactly(parsed.split(" "));
  }

  @Test
  void aSidecarBuildsNoOtherCommand() {
    assertThat(Memlend.commandLineFor(List.of("sidecar")).getSubcommands())
        .containsOnlyKeys("sidecar");
    assertThat(run("--help")).contains("mount", "doctor", "warm").doesNotContain("warm-worker");
    assertThat(run("help", "warm")).contains("--pvc");
    assertThat(run("top", "claims", "--help")).contains("--all-namespaces");
  }

  @ParameterizedTest
  @CsvSource({
    "'d', demo doctor :4",
    "'re', refresh :4",
    "'refresh c --r', --revision :4",
    "'top ', claims nodes :4",
    "'-n a top c', claims :4",
    "'warm c --pa', --parallelism :4",
    "'doctor -o ', json yaml :4",
    "'doctor --output=y', yaml :4",
    "'doctor --kubeconfig ', :0",
    "'mount ', :0",
    "'explain --kubeconfig /missing ', :4"
  })
  void wordsAreCompleted(String typed, String offered) {
    assertThat(run(("__complete -- " + typed).split(" ", -1)).lines())
        .containsExactly(offered.split(" "));
  }

  @Test
  void noCommandGuessesACluster(@TempDir Path home) throws IOException {
    Path config =
        Files.writeString(
            home.resolve("config"),
            """
            current-context: here
            contexts: [{name: here, context: {cluster: one}}]
            clusters: [{name: one, cluster: {server: "http://127.0.0.1:1"}}]
            """);
    String flag = "--kubeconfig=" + config;
    assertThat(run("doctor", flag))
        .contains("cannot reach the cluster at http://127.0.0.1:1")
        .hasLineCount(1);
    assertThat(run("doctor", flag, "--context=there")).contains("no context 'there'");
    assertThat(run("explain", flag, "../pods")).contains("is not a name");
    assertThat(run("__complete", "--", "doctor", flag, "--context", "")).startsWith("here\n");

    Files.writeString(config, "users: [{token: hush");
    assertThat(run("doctor", flag)).contains("not readable").doesNotContain("hush");
  }

  private static String run(String... words) {
    var text = new StringWriter();
    var out = new PrintWriter(text, true);
    Memlend.commandLineFor(List.of(words)).setOut(out).setErr(out).execute(words);
    return text.toString();
  }
}
