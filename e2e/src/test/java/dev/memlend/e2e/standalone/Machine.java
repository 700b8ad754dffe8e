package dev.memlend.e2e.standalone;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.AgentMemory;
import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Command;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** A user's machine for one test: an empty home folder, and processes that end with the test. */
public final class Machine implements BeforeEachCallback, AfterEachCallback {
  public static final String LAUNCHER = Checkout.ROOT.resolve("bin/memlend").toString();

  private final Deque<Daemon> daemons = new ArrayDeque<>();
  private final List<Path> mountPoints = new ArrayList<>();
  private final Set<Integer> usedPorts = new HashSet<>();
  private final Deque<AutoCloseable> resources = new ArrayDeque<>();
  private List<String> nextEntry = List.of();
  private Path home;

  @Override
  public void beforeEach(ExtensionContext context) throws IOException {
    home = Files.createTempDirectory("memlend-test");
  }

  @Override
  public void afterEach(ExtensionContext context) throws Exception {
    for (Daemon daemon : daemons) {
      daemon.kill();
      context.getExecutionException().ifPresent(_ -> System.err.println(daemon));
    }
    for (Path mountPoint : mountPoints) {
      if (isMounted(mountPoint)) {
        Command.run("fusermount3", "-uz", mountPoint.toString()).orFail();
      }
    }
    for (AutoCloseable resource : resources) {
      resource.close();
    }
    Command.run("rm", "-rf", "--one-file-system", home.toString()).orFail();
  }

  public Path home() {
    return home;
  }

  public Path folder(String name) throws IOException {
    return Files.createDirectories(home.resolve(name));
  }

  /** Closes it when the daemons have ended, and before those that were given earlier. */
  public <T extends AutoCloseable> T closeAtEnd(T resource) {
    resources.push(resource);
    return resource;
  }

  MemoryGroup memoryGroup(long limitMebibytes) throws IOException {
    return new MemoryGroup(closeAtEnd(new Cgroup("memory")), limitMebibytes);
  }

  /** Has the next daemon start in the group, with these NAME=VALUE pairs in its environment. */
  Machine inside(MemoryGroup group, String... environment) {
    return inside(group.cgroup(), environment);
  }

  public Machine inside(Cgroup group, String... environment) {
    nextEntry =
        Stream.of(group.entry(), List.of("env"), List.of(environment))
            .flatMap(List::stream)
            .toList();
    return this;
  }

  /** Has the next daemon start with this NAME=VALUE pair in its environment. */
  public Machine withEnvironment(String pair) {
    nextEntry = List.of("env", pair);
    return this;
  }

  /** Has the next daemon start through a program that runs its further arguments. */
  public Machine through(List<String> words) {
    nextEntry = words;
    return this;
  }

  /** Runs a program in the home folder. */
  Command.Result run(List<String> words) {
    return Command.run(inHome(words), "");
  }

  Command.Result memlend(String... args) {
    return run(Stream.concat(Stream.of(LAUNCHER), Stream.of(args)).toList());
  }

  /** Starts an agent whose pages stay until it evicts them, so that hit ratios are repeatable. */
  public Daemon startAgent(String address, String... flags) throws IOException {
    return startAgent(AgentMemory.HELD, address, flags);
  }

  public Daemon startAgent(AgentMemory memory, String address, String... flags) throws IOException {
    String options = System.getenv().getOrDefault("MEMLEND_JAVA_OPTS", "") + " " + memory.jvmFlag();
    nextEntry =
        Stream.concat(Stream.of("env", "MEMLEND_JAVA_OPTS=" + options), nextEntry.stream())
            .toList();
    return start(
        List.of("agent", "--listen", address), withDefault("--lend", "256Mi", List.of(flags)));
  }

  /**
   * Starts a mount that never bypasses its agents, unless the flags name {@code --bypass}: a test's
   * origin is a fast disk, which would rightly be read instead.
   */
  public Daemon startMount(Path origin, Path mountPoint, List<String> agents, String... flags)
      throws IOException {
    return startMount(origin.toString(), mountPoint, agents, flags);
  }

  /** The origin may be a bucket. */
  public Daemon startMount(String origin, Path mountPoint, List<String> agents, String... flags)
      throws IOException {
    require(Files.isWritable(Path.of("/dev/fuse")), "/dev/fuse is not writable");
    mountPoints.add(mountPoint);
    return start(
        List.of(
            "mount",
            origin,
            mountPoint.toString(),
            "--agents",
            String.join(",", agents),
            "--volume",
            "test"),
        withDefault("--bypass", "never", withDefault("--local-cache", "1Mi", List.of(flags))));
  }

  /** A loopback address on which nothing listens, and that this test has not been given before. */
  public String freeAddress() throws IOException {
    while (true) {
      try (var socket = listen()) {
        if (usedPorts.add(socket.getLocalPort())) {
          return addressOf(socket);
        }
      }
    }
  }

  static ServerSocket listen() throws IOException {
    return new ServerSocket(0, 1, InetAddress.ofLiteral("127.0.0.1"));
  }

  static String addressOf(ServerSocket socket) {
    return "127.0.0.1:" + socket.getLocalPort();
  }

  public static boolean isMounted(Path folder) {
    return Command.run("cat", "/proc/self/mounts").orFail().contains(" " + folder + " ");
  }

  /** Skips a test that this machine cannot run, aloud; in CI it fails instead. */
  public static void require(boolean possible, String otherwise) {
    if (!possible) {
      assertThat(System.getenv("CI"))
          .as("no test may skip in CI, but " + otherwise)
          .isNotEqualTo("true");
      System.err.println("SKIPPING a test: " + otherwise);
      Assumptions.abort(otherwise);
    }
  }

  private static List<String> withDefault(String flag, String value, List<String> flags) {
    var words = new ArrayList<>(flags);
    if (flags.stream().noneMatch(word -> word.equals(flag) || word.startsWith(flag + "="))) {
      words.addAll(List.of(flag, value));
    }
    return words;
  }

  private Daemon start(List<String> args, List<String> flags) throws IOException {
    String status = freeAddress();
    // A test that runs in the background would pass on its shell's habit of ignoring SIGINT.
    var words = new ArrayList<>(List.of("env", "--default-signal", LAUNCHER));
    words.addAll(0, nextEntry);
    nextEntry = List.of();
    words.addAll(args);
    words.addAll(List.of("--metrics", status));
    words.addAll(flags);
    var daemon =
        new Daemon(inHome(words), status, Files.createTempFile(home, args.getFirst(), ".log"));
    daemons.push(daemon);
    daemon.awaitReady();
    return daemon;
  }

  private ProcessBuilder inHome(List<String> words) {
    var program = new ProcessBuilder(words).directory(home.toFile());
    var environment = program.environment();
    environment.put("HOME", home.toString());
    // This machine's own credentials and proxies are not a test's.
    environment.keySet().removeIf(name -> name.matches("AWS_.*|(?i).*_proxy"));
    environment.put("AWS_EC2_METADATA_DISABLED", "true");
    environment.put("JAVA_HOME", System.getProperty("java.home"));
    // The JVM announces the options that it picks up, which would be a second line of error.
    environment
        .keySet()
        .removeAll(
            List.of("XDG_CONFIG_HOME", "JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"));
    return program;
  }
}
