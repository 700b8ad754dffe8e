package dev.memlend.sidecar;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;

/** A running {@link ServerMain}. */
public final class Server implements AutoCloseable {
  private final Process process;
  private final BufferedReader output;

  private Server(
      Launcher launcher,
      String kind,
      WritePolicy policy,
      Path first,
      String second,
      String... options)
      throws IOException {
    process =
        launcher
            .builder(
                Path.of(System.getProperty("java.home"), "bin/java").toString(),
                "--enable-native-access=ALL-UNNAMED",
                "-Xmx48m",
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-XX:+ExitOnOutOfMemoryError",
                "-Dorg.slf4j.simpleLogger.log.dev.memlend.sidecar.placement=error",
                "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
                "-cp",
                launcher.classPath(),
                ServerMain.class.getName(),
                kind,
                policy.name(),
                first.toString(),
                second,
                String.join(",", options))
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    output = process.inputReader(UTF_8);
  }

  public Server start() throws IOException {
    assertThat(volumeBytes()).isNotNegative();
    return this;
  }

  public static Server mount(Path origin, Path mountPoint, WritePolicy policy, String... options)
      throws IOException {
    return mount(Launcher.ROOT, origin, mountPoint, policy, options);
  }

  public static Server mount(
      Launcher launcher, Path origin, Path mountPoint, WritePolicy policy, String... options)
      throws IOException {
    return new Server(
            launcher,
            "mount",
            policy,
            origin,
            Files.createDirectories(mountPoint).toString(),
            options)
        .start();
  }

  /** It waits for {@link #start}. */
  public static Server sidecar(Launcher launcher, Path home, String csiVolume, WritePolicy policy)
      throws IOException {
    return new Server(launcher, "sidecar", policy, home, csiVolume);
  }

  public long volumeBytes() throws IOException {
    process.getOutputStream().write('\n');
    process.getOutputStream().flush();
    return Long.parseLong(output.readLine());
  }

  public long pid() {
    return process.pid();
  }

  public long openDescriptors() throws IOException {
    try (var descriptors = Files.list(Path.of("/proc/" + pid() + "/fd"))) {
      return descriptors.count();
    }
  }

  /** How many system calls of the write family it has made. */
  public long writeCalls() throws IOException {
    return Long.parseLong(
        Files.readString(Path.of("/proc/" + pid() + "/io"))
            .replaceFirst("(?s).*syscw: (\\d+).*", "$1"));
  }

  public void kill() {
    process.destroyForcibly().onExit().orTimeout(60, TimeUnit.SECONDS).join();
  }

  @Override
  public void close() throws IOException {
    process.getOutputStream().close();
    try {
      process.onExit().orTimeout(60, TimeUnit.SECONDS).join();
    } finally {
      kill();
    }
  }
}
