package dev.memlend.cli;

import dev.memlend.cli.demo.DemoCommand;
import dev.memlend.cli.doctor.DoctorCommand;
import dev.memlend.cli.kubectl.CompleteCommand;
import dev.memlend.cli.kubectl.CompletionCommand;
import dev.memlend.cli.kubectl.ExplainCommand;
import dev.memlend.cli.kubectl.RefreshCommand;
import dev.memlend.cli.kubectl.TopCommand;
import dev.memlend.cli.kubectl.WarmCommand;
import dev.memlend.cli.warm.WarmWorkerCommand;
import dev.memlend.protocol.Endpoint;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.HelpCommand;
import picocli.CommandLine.IVersionProvider;
import picocli.CommandLine.ScopeType;

/** The root command and the entry point of every Memlend process. */
@Command(
    name = "memlend",
    description = "Lends unused RAM to other machines as a cache for their slow volumes.",
    mixinStandardHelpOptions = true,
    versionProvider = Memlend.Version.class,
    scope = ScopeType.INHERIT,
    synopsisSubcommandLabel = "COMMAND")
public final class Memlend {
  private static final List<Class<?>> COMMANDS =
      List.of(
          SidecarCommand.class,
          AgentCommand.class,
          MountCommand.class,
          NodeAgentCommand.class,
          NodePluginCommand.class,
          OperatorCommand.class,
          DemoCommand.class,
          TopCommand.class,
          ExplainCommand.class,
          DoctorCommand.class,
          WarmCommand.class,
          RefreshCommand.class,
          WarmWorkerCommand.class,
          CompletionCommand.class,
          CompleteCommand.class,
          HelpCommand.class);

  /**
   * The flags that kubectl's users may put before the command. A group captures a value to come.
   */
  private static final Pattern LEADING_FLAG =
      Pattern.compile(
          "(-[no]|--(?:namespace|context|kubeconfig|output))|-[no].+|--(?:namespace|context|kubeconfig|output)=.*|-A|--all-namespaces");

  private Memlend() {}

  public static void main(String[] args) {
    List<String> words = withCommandFirst(List.of(args));
    System.exit(commandLineFor(words).execute(words.toArray(String[]::new)));
  }

  /** Builds only the command that is named, if it can: every cached pod waits for a sidecar. */
  static CommandLine commandLineFor(List<String> words) {
    String first = words.isEmpty() ? "" : words.getFirst();
    List<Class<?>> needed = COMMANDS;
    for (Class<?> command : COMMANDS) {
      if (command.getAnnotation(Command.class).name().equals(first)) {
        boolean needsOthers = command == HelpCommand.class || command == CompleteCommand.class;
        needed = needsOthers ? COMMANDS : List.of(command);
        break;
      }
    }
    var root = new CommandLine(new Memlend());
    needed.forEach(root::addSubcommand);
    return configure(root);
  }

  static List<String> withCommandFirst(List<String> args) {
    if (!args.isEmpty() && args.getFirst().equals("top")) {
      return Stream.concat(
              Stream.of("top"), withCommandFirst(args.subList(1, args.size())).stream())
          .toList();
    }
    int command = 0;
    while (command < args.size()) {
      var flag = LEADING_FLAG.matcher(args.get(command));
      if (!flag.matches()) {
        break;
      }
      command += flag.group(1) == null ? 1 : 2;
    }
    int end = args.contains("--") ? args.indexOf("--") : args.size();
    var words = new ArrayList<>(args);
    if (command < end) {
      Collections.rotate(words.subList(0, end), -command);
    }
    return words;
  }

  /** Applies the conventions that all commands share. */
  private static CommandLine configure(CommandLine commandLine) {
    var errors = new ErrorReporter();
    return commandLine
        .registerConverter(Endpoint.class, Endpoint::parse)
        .setCaseInsensitiveEnumValuesAllowed(true)
        // A path or a volume name may start with @.
        .setExpandAtFiles(false)
        .setParameterExceptionHandler(errors)
        .setExecutionExceptionHandler(errors);
  }

  static final class Version implements IVersionProvider {
    @Override
    public String[] getVersion() {
      String version = Memlend.class.getPackage().getImplementationVersion();
      return new String[] {"memlend " + Objects.requireNonNullElse(version, "(unpackaged)")};
    }
  }
}
