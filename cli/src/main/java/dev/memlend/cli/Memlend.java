package dev.memlend.cli;

import dev.memlend.cli.demo.DemoCommand;
import dev.memlend.protocol.Endpoint;
import java.util.Objects;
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
    synopsisSubcommandLabel = "COMMAND",
    subcommands = {
      AgentCommand.class,
      MountCommand.class,
      NodeAgentCommand.class,
      NodePluginCommand.class,
      SidecarCommand.class,
      OperatorCommand.class,
      DemoCommand.class,
      HelpCommand.class,
    })
public final class Memlend {
  private Memlend() {}

  public static void main(String[] args) {
    System.exit(configure(new CommandLine(new Memlend())).execute(args));
  }

  /** Applies the conventions that all commands share. */
  static CommandLine configure(CommandLine commandLine) {
    var errors = new ErrorLine();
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
