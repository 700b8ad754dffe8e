package dev.memlend.cli.demo;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code memlend demo}. */
@Command(
    name = "demo",
    description =
        "Read files through three agents and a mount on this machine, then lose an agent.")
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
public final class DemoCommand implements Callable<Integer> {
  @Parameters(
      arity = "0..1",
      paramLabel = "DIR",
      description =
          "The files to read, up to 256 MiB of them; none is changed. Default: the JDK's.")
  private @Nullable Path directory;

  @Option(
      names = "--stay",
      paramLabel = "SECONDS",
      description =
          "Keep the dashboard open so long afterwards. Default: 600 on a terminal, else 0.")
  private @Nullable Integer staySeconds;

  @Spec private CommandSpec spec;

  @Override
  @SuppressWarnings("SystemConsoleNull") // JDK 25 returns null again where there is no terminal.
  public Integer call() throws IOException, InterruptedException {
    boolean terminal = System.console() != null;
    var stay = Duration.ofSeconds(requireNonNullElse(staySeconds, terminal ? 600 : 0));
    if (stay.isNegative()) {
      throw new ParameterException(spec.commandLine(), "--stay " + staySeconds + " is negative");
    }
    var output = new DemoOutput(spec.commandLine().getOut(), terminal);
    Path origin = directory == null ? Path.of(System.getProperty("java.home")) : directory;
    output.say("Reading the same files six times, through a cache in other processes' memory.");
    output.say("");
    var sample = Sample.of(origin);
    output.sample(sample);
    var processes = DemoProcesses.outside(sample.root());
    var signalled = new AtomicBoolean();
    Runnable onSignal =
        () -> {
          signalled.set(true);
          processes.close();
        };
    Runtime.getRuntime().addShutdownHook(new Thread(onSignal, "memlend-demo-stop"));
    try (processes) {
      new Demo(sample, processes, output).run(stay);
    } catch (IOException e) {
      // After Ctrl-C, a failed read is only the mount going away.
      if (!signalled.get()) {
        throw e;
      }
    } finally {
      output.clearProgress();
    }
    return ExitCode.OK;
  }
}
