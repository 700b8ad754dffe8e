package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.Metrics;
import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.Proxy;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** A running {@code memlend agent} or {@code memlend mount}. */
public final class Daemon {
  private final Process process;
  private final String description;
  private final String statusAddress;
  private final Path log;

  Daemon(ProcessBuilder program, String statusAddress, Path log) throws IOException {
    this.process = program.redirectErrorStream(true).redirectOutput(log.toFile()).start();
    this.description = String.join(" ", program.command());
    this.statusAddress = statusAddress;
    this.log = log;
  }

  Endpoint statusAddress() {
    return Endpoint.parse(statusAddress);
  }

  void awaitReady() {
    eventually(description + " to be ready")
        .failFast("it exited", () -> !process.isAlive())
        .ignoreException(UncheckedIOException.class)
        .until(() -> fetch("/readyz").equals("ok\n"));
  }

  public Metrics metrics() {
    return Metrics.parse(fetch("/metrics"));
  }

  /** Sends a signal, such as {@code TERM}, to the process that the launcher was started as. */
  public void signal(String name) {
    Command.run("sh", "-c", "kill -s " + name + " " + process.pid()).orFail();
  }

  /** Sends SIGTERM with no child process, which would flush the test's open files as it starts. */
  void terminate() {
    process.toHandle().destroy();
  }

  List<String> printed() throws IOException {
    return Files.readAllLines(log);
  }

  public long pid() {
    return process.pid();
  }

  long openDescriptors() throws IOException {
    try (var descriptors = Files.list(Path.of("/proc/" + process.pid() + "/fd"))) {
      return descriptors.count();
    }
  }

  /** Its resident heap and native memory. */
  long anonymousBytes() throws IOException {
    return memoryBytes("RssAnon");
  }

  /** A figure of its status in {@code /proc}, such as {@code VmRSS}. */
  public long memoryBytes(String figure) throws IOException {
    return memoryBytes(process, figure);
  }

  public static long memoryBytes(Process process, String figure) throws IOException {
    String status = Files.readString(Path.of("/proc/" + process.pid() + "/status"));
    return Long.parseLong(status.replaceFirst("(?s).*" + figure + ":\\s*(\\d+).*", "$1")) << 10;
  }

  public void kill() {
    process.destroyForcibly();
    awaitExit();
  }

  public int awaitExit() {
    return process.onExit().orTimeout(2, TimeUnit.MINUTES).join().exitValue();
  }

  public String fetch(String path) {
    try {
      var connection =
          URI.create("http://" + statusAddress + path).toURL().openConnection(Proxy.NO_PROXY);
      connection.setReadTimeout(60_000);
      try (var body = connection.getInputStream()) {
        return new String(body.readAllBytes(), UTF_8);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** The command, and all that it has printed. */
  @Override
  public String toString() {
    return description + "\n" + Command.run("cat", log.toString()).out();
  }
}
