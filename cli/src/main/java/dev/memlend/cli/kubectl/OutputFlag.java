package dev.memlend.cli.kubectl;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code -o}. A command takes this as a mixin. */
public final class OutputFlag {
  enum Format {
    JSON,
    YAML
  }

  @Option(
      names = {"-o", "--output"},
      paramLabel = "json|yaml",
      description = "Print for a program instead of a person.")
  private @Nullable Format format;

  @Spec(Spec.Target.MIXEE)
  @SuppressWarnings("NullAway.Init") // picocli sets it.
  private CommandSpec command;

  public void print(Object value, Supplier<List<String>> forPeople) throws IOException {
    PrintWriter out = command.commandLine().getOut();
    switch (format) {
      case null -> forPeople.get().forEach(line -> out.println(printable(line)));
      case JSON -> out.println(pretty(value));
      case YAML ->
          out.print(new KubernetesSerialization().asYaml(value).replaceFirst("^---\n", ""));
    }
    out.flush();
  }

  /** To standard error, where it does not disturb a program that reads the output. */
  void remark(String line) {
    command.commandLine().getErr().println(printable(line));
  }

  private static String pretty(Object value) throws IOException {
    return new ObjectMapper()
        .readTree(new KubernetesSerialization().asJson(value))
        .toPrettyString();
  }

  /** Messages come from other people's pods, and must not steer a terminal. */
  private static String printable(String line) {
    return line.replaceAll("\\p{Cc}", " ");
  }
}
