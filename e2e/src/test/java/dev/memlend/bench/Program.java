package dev.memlend.bench;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** A server other than Memlend's own, which runs until it is closed. */
final class Program implements AutoCloseable {
  private final Process process;
  private final Path log;

  Program(Machine machine, List<String> words) throws IOException {
    log = Files.createTempFile(machine.home(), "program", ".log");
    var program = new ProcessBuilder(words).redirectErrorStream(true).redirectOutput(log.toFile());
    program.environment().put("HOME", machine.home().toString());
    process = program.start();
  }

  /** The words that run a class of the benchmarks in a JVM of its own. */
  static List<String> java(Class<?> main, String argument) {
    return List.of(
        System.getProperty("java.home") + "/bin/java",
        "--enable-native-access=ALL-UNNAMED",
        "-XX:+UseSerialGC",
        "-cp",
        System.getProperty("java.class.path"),
        main.getName(),
        argument);
  }

  /** Waits until the condition holds, and no longer throws. */
  void awaitReady(Callable<Boolean> condition) {
    eventually("a program to serve")
        .failFast(() -> assertThat(process.isAlive()).as(Files.readString(log)).isTrue())
        .ignoreExceptionsInstanceOf(IOException.class)
        .until(condition);
  }

  String output() throws IOException {
    return Files.readString(log);
  }

  @Override
  public void close() {
    var family = Stream.concat(Stream.of(process.toHandle()), process.descendants()).toList();
    family.forEach(ProcessHandle::destroyForcibly);
    process.onExit().orTimeout(1, TimeUnit.MINUTES).join();
  }
}
