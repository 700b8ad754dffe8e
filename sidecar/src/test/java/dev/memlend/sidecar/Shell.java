package dev.memlend.sidecar;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;

/** Runs real programs on a test's files. */
public final class Shell {
  private Shell() {}

  /** The output and errors of a script that must succeed. */
  public static String run(Path folder, String script) throws IOException {
    var builder =
        new ProcessBuilder("bash", "-ec", "cd \"$0\"; " + script, folder.toString())
            .redirectErrorStream(true);
    builder.environment().put("LC_ALL", "C");
    var process = builder.start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8).strip();
    assertThat(process.onExit().join().exitValue()).as("%s%n%s", script, output).isZero();
    return output;
  }
}
