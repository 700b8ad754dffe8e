package dev.memlend.cli.kubectl;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.Locale;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/**
 * {@code memlend completion}. Each script only passes the words typed to {@link CompleteCommand}.
 */
@Command(
    name = "completion",
    description = "Print a shell's completion script: source <(memlend completion bash).")
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
public final class CompletionCommand implements Callable<Integer> {
  enum Shell {
    BASH,
    ZSH,
    FISH
  }

  @Parameters(paramLabel = "bash|zsh|fish", description = "The shell.")
  private Shell shell;

  @Spec private CommandSpec spec;

  @Override
  public Integer call() throws IOException {
    try (var script =
        CompletionCommand.class.getResourceAsStream(
            "completion." + shell.name().toLowerCase(Locale.ROOT))) {
      spec.commandLine().getOut().print(new String(requireNonNull(script).readAllBytes(), UTF_8));
    }
    spec.commandLine().getOut().flush();
    return ExitCode.OK;
  }
}
