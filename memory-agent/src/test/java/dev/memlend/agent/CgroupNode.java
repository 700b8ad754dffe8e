package dev.memlend.agent;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;

/** A memory cgroup beneath the caller's own, and the processes in it, which end when it closes. */
public final class CgroupNode implements AutoCloseable {
  public static final Duration TIMEOUT = Duration.ofMinutes(3);

  public final Path root;
  private final List<Process> processes = new ArrayList<>();
  private final Deque<Path> groups = new ArrayDeque<>();
  private final List<Path> files = new ArrayList<>();

  public CgroupNode(long limitBytes) throws IOException {
    this(ownV1Group(), limitBytes);
  }

  private CgroupNode(Path own, long limitBytes) throws IOException {
    root = create(own, limitBytes);
  }

  /**
   * For a caller in the root of cgroup v2: no other group may have processes and limited children.
   */
  public static CgroupNode v2(long limitBytes) throws IOException {
    assertThat(Path.of("/proc/self/cgroup")).content().isEqualTo("0::/\n");
    return new CgroupNode(Path.of("/sys/fs/cgroup"), limitBytes);
  }

  private static Path ownV1Group() throws IOException {
    var own =
        Files.readAllLines(Path.of("/proc/self/cgroup")).stream()
            .filter(line -> line.contains(":memory:"))
            .map(line -> Path.of("/sys/fs/cgroup/memory" + line.split(":", 3)[2]))
            .filter(Files::isWritable)
            .findFirst();
    if (own.isEmpty() && !"true".equals(System.getenv("CI"))) {
      System.err.println("SKIPPED: this needs a cgroup v1 memory controller that it may write to");
      assumeTrue(false);
    }
    return own.orElseThrow();
  }

  /** A new group in the node; a limit of -1 is none. */
  public Path group(long limitBytes) throws IOException {
    return create(root, limitBytes);
  }

  /** A neighbour that takes memory as fast as the kernel gives it, and then exits. */
  public Process burst(long bytes) throws IOException {
    return run(
        groupForNeighbour(),
        List.of(
            "dd",
            "if=/dev/zero",
            "of=/dev/null",
            "bs=" + bytes,
            "count=1",
            "iflag=fullblock",
            "status=none"));
  }

  /** A neighbour that prints a line when it has the memory, and keeps it. */
  public Process allocate(long bytes) throws IOException {
    return runProgram(groupForNeighbour(), "allocate", bytes);
  }

  /** A neighbour that reads a new file over and over. */
  public Process reread(Path group, long bytes) throws IOException {
    // The usual temporary folder may be a tmpfs, whose pages are not page cache.
    files.add(Path.of("target", "reread-" + UUID.randomUUID()).toAbsolutePath());
    return runProgram(group, "reread", files.getLast(), bytes);
  }

  public static void setLimit(Path group, long bytes) throws IOException {
    if (isV2(group)) {
      Files.writeString(group.resolve("memory.max"), bytes < 0 ? "max" : Long.toString(bytes));
    } else {
      Files.writeString(group.resolve("memory.limit_in_bytes"), Long.toString(bytes));
    }
  }

  public static long stat(Path group, String name) throws IOException {
    var line =
        Files.readAllLines(group.resolve("memory.stat")).stream()
            .filter(each -> each.startsWith(name + " "));
    return Long.parseLong(line.findFirst().orElseThrow().substring(name.length() + 1));
  }

  @Override
  public void close() throws IOException {
    for (var process : processes) {
      process.destroyForcibly().onExit().join();
    }
    for (var file : files) {
      Files.deleteIfExists(file);
    }
    for (var group : groups) {
      await()
          .pollDelay(Duration.ZERO)
          .atMost(TIMEOUT)
          .ignoreExceptions()
          .untilAsserted(() -> Files.delete(group));
    }
  }

  Process runProgram(Path group, Object... arguments) throws IOException {
    var command =
        new ArrayList<>(
            List.of(
                System.getProperty("java.home") + "/bin/java",
                "-cp",
                System.getProperty("java.class.path")));
    command.addAll(
        List.of(
            "--enable-native-access=ALL-UNNAMED", "-Dio.netty.noUnsafe=true", "-XX:+UseSerialGC"));
    command.addAll(List.of("-XX:CompileCommand=quiet", "-XX:CompileCommand=MemLimit,*.*,24m"));
    command.addAll(
        List.of("-Xms16m", "-Xmx64m", "-XX:-UsePerfData", CgroupProgram.class.getName()));
    Stream.of(arguments).map(Object::toString).forEach(command::add);
    return run(group, command);
  }

  /** The command that runs a program in a group. */
  public static List<String> within(Path group, List<String> program) {
    var command =
        new ArrayList<>(
            List.of("sh", "-c", "echo $$ >\"$0/cgroup.procs\" && exec \"$@\"", group.toString()));
    command.addAll(program);
    return command;
  }

  private Process run(Path group, List<String> program) throws IOException {
    var command = within(group, program);
    processes.add(
        new ProcessBuilder(command).redirectError(ProcessBuilder.Redirect.INHERIT).start());
    return processes.getLast();
  }

  private Path groupForNeighbour() throws IOException {
    return isV2(root) ? group(-1) : root;
  }

  private static boolean isV2(Path group) {
    return Files.exists(group.resolve("cgroup.controllers"));
  }

  private Path create(Path parent, long limitBytes) throws IOException {
    if (isV2(parent)) {
      Files.writeString(parent.resolve("cgroup.subtree_control"), "+memory");
    }
    groups.push(Files.createDirectory(parent.resolve("memlend-test-" + UUID.randomUUID())));
    setLimit(groups.getFirst(), limitBytes);
    return groups.getFirst();
  }
}
