package dev.memlend.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A {@code memlend} command in a process of its own, with its output in a file. */
final class ChildProcess {
  private static final String MAIN_CLASS = "dev.memlend.cli.Memlend";
  private static final Duration START_WAIT = Duration.ofSeconds(90);
  private static final Duration STOP_WAIT = Duration.ofSeconds(10);

  private final String name;
  private final Path log;
  private final Process process;
  private final CompletableFuture<Instant> ended;

  ChildProcess(String name, Path log, List<String> arguments) throws IOException {
    this.name = name;
    this.log = log;
    var command = new ArrayList<>(launcher());
    command.addAll(arguments);
    process =
        new ProcessBuilder(command).redirectErrorStream(true).redirectOutput(log.toFile()).start();
    ended = process.onExit().thenApply(_ -> Instant.now());
  }

  /** Null while it runs. */
  @Nullable Instant endTime() {
    return ended.isDone() ? ended.join() : null;
  }

  /**
   * {@code bin/memlend} if that started the demo, as it gives a mount its own flags and AOT cache.
   */
  private static List<String> launcher() {
    String script = System.getProperty("memlend.launcher");
    if (script != null) {
      return List.of(script);
    }
    var command = new ArrayList<String>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    ManagementFactory.getRuntimeMXBean().getInputArguments().stream()
        // A debugger's port can be had by one process only.
        .filter(flag -> !flag.startsWith("-agentlib:"))
        .forEach(command::add);
    command.addAll(List.of("-cp", System.getProperty("java.class.path"), MAIN_CLASS));
    return command;
  }

  /** Returns the first line of output that starts so, or fails with the last line printed. */
  String awaitLine(String prefix) throws IOException, InterruptedException {
    long end = System.nanoTime() + START_WAIT.toNanos();
    while (true) {
      boolean alive = process.isAlive();
      String output = new String(Files.readAllBytes(log), UTF_8);
      var lines = output.substring(0, output.lastIndexOf('\n') + 1).lines().toList();
      var wanted = lines.stream().filter(line -> line.startsWith(prefix)).findFirst();
      if (wanted.isPresent()) {
        return wanted.get();
      }
      if (!alive || end - System.nanoTime() < 0) {
        String reason = lines.isEmpty() ? "it printed nothing" : lines.getLast();
        throw new IOException(name + " did not start: " + reason);
      }
      Thread.sleep(20);
    }
  }

  void askToStop() {
    process.destroy();
  }

  /** Kills the process if it does not end soon. */
  void awaitEnd() throws InterruptedException {
    if (!process.waitFor(STOP_WAIT)) {
      kill();
    }
  }

  void kill() throws InterruptedException {
    process.destroyForcibly().waitFor(STOP_WAIT);
  }
}
