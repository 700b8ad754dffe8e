package dev.memlend.cli;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.util.List;
import java.util.Objects;
import picocli.CommandLine;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.IExecutionExceptionHandler;
import picocli.CommandLine.IParameterExceptionHandler;
import picocli.CommandLine.MissingParameterException;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.UnmatchedArgumentException;

/** Reports a user's mistake as one line on standard error. Only a bug gets a stack trace. */
final class ErrorReporter implements IParameterExceptionHandler, IExecutionExceptionHandler {
  @Override
  public int handleParseException(ParameterException error, String[] args) {
    var command = error.getCommandLine();
    print(command, explain(error));
    return ExitCode.USAGE;
  }

  @Override
  public int handleExecutionException(Exception error, CommandLine command, ParseResult parsed)
      throws Exception {
    switch (error) {
      case IOException e -> print(command, describe(e));
      case UncheckedIOException e -> print(command, describe(requireNonNull(e.getCause())));
      case IllegalArgumentException e -> print(command, describe(e));
      default -> throw error;
    }
    return ExitCode.SOFTWARE;
  }

  private static String explain(ParameterException error) {
    var command = error.getCommandLine();
    String help = " (see '" + command.getCommandSpec().qualifiedName() + " --help')";
    List<String> unmatched =
        error instanceof UnmatchedArgumentException e
            ? e.getUnmatched()
            : command.getUnmatchedArguments();
    // A misspelt flag also leaves a required one missing; the misspelling is the cause.
    if (!unmatched.isEmpty()) {
      String word = unmatched.getFirst();
      String kind = command.getSubcommands().isEmpty() ? "unexpected argument" : "unknown command";
      return (word.startsWith("-") ? "unknown option" : kind) + " '" + word + "'" + help;
    }
    if (error.getCause() instanceof IllegalArgumentException cause
        && error.getArgSpec() instanceof CommandLine.Model.OptionSpec option) {
      return "Invalid value for option '" + option.longestName() + "': " + describe(cause);
    }
    boolean incomplete =
        error instanceof MissingParameterException || !command.getSubcommands().isEmpty();
    return describe(error) + (incomplete ? help : "");
  }

  /** The JDK's file exceptions give only a path: their type holds the reason. */
  static String describe(Exception error) {
    String message = Objects.requireNonNullElse(error.getMessage(), error.toString());
    if (!(error instanceof FileSystemException failure) || failure.getReason() != null) {
      return message;
    }
    return switch (failure) {
      case NoSuchFileException _ -> message + ": no such file or directory";
      case AccessDeniedException _ -> message + ": permission denied";
      case NotDirectoryException _ -> message + ": not a directory";
      case FileAlreadyExistsException _ -> message + ": already exists";
      default -> failure.toString();
    };
  }

  private static void print(CommandLine command, String message) {
    String line = message.strip().replaceAll("\\s*\\R\\s*", " ").replaceAll("\\p{Cntrl}", "?");
    command.getErr().println(command.getCommandSpec().qualifiedName() + ": " + line);
    command.getErr().flush();
  }
}
