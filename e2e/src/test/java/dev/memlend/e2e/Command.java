package dev.memlend.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executors;

/** Runs a program to its end, within a time limit. */
public final class Command {
  private static final Duration LIMIT = Duration.ofMinutes(6);

  /** How a program ended, and what it printed. */
  public record Result(List<String> words, int exitCode, String out, String err) {
    /** The standard output of a program that has to succeed. */
    public String orFail() {
      if (exitCode != 0) {
        throw new AssertionError("%s exited with %d:%n%s%s".formatted(words, exitCode, out, err));
      }
      return out.strip();
    }
  }

  private Command() {}

  public static Result run(String... words) {
    return run(new ProcessBuilder(words), "");
  }

  public static Result run(ProcessBuilder program, String input) {
    try (var threads = Executors.newVirtualThreadPerTaskExecutor()) {
      Process process = program.start();
      try {
        var out = threads.submit(process.getInputStream()::readAllBytes);
        var err = threads.submit(process.getErrorStream()::readAllBytes);
        try (var in = process.getOutputStream()) {
          in.write(input.getBytes(UTF_8));
        }
        if (!process.waitFor(LIMIT)) {
          throw new AssertionError(program.command() + " still ran after " + LIMIT);
        }
        return new Result(
            program.command(),
            process.exitValue(),
            new String(out.get(), UTF_8),
            new String(err.get(), UTF_8));
      } finally {
        process.destroyForcibly();
      }
    } catch (IOException | ExecutionException e) {
      throw new AssertionError("cannot run " + program.command(), e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new AssertionError("interrupted while running " + program.command(), e);
    }
  }
}
