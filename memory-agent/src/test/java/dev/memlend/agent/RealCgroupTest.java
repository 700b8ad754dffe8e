package dev.memlend.agent;

import static dev.memlend.agent.FakeKernel.MIB;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.AnnotatedElementContext;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.io.TempDirFactory;

/** An agent and its neighbours as processes in a memory cgroup beneath the test's own. */
@Timeout(600)
class RealCgroupTest {
  private static final Duration PATIENCE = Duration.ofMinutes(3);
  private static final long LIMIT = 1200 * MIB;
  private static final int PAGES = 512 * 16;

  @TempDir(factory = OnDisk.class)
  Path files;

  private final List<Process> processes = new ArrayList<>();
  private final Deque<Path> groups = new ArrayDeque<>();
  private Path node;
  private Process agent;
  private WireClient client;

  /** The usual temporary folder may be a tmpfs, whose pages are not page cache. */
  static final class OnDisk implements TempDirFactory {
    @Override
    public Path createTempDirectory(AnnotatedElementContext element, ExtensionContext extension)
        throws IOException {
      return Files.createTempDirectory(Path.of("target").toAbsolutePath(), "files");
    }
  }

  @BeforeEach
  void fillAnAgent() throws IOException {
    var own =
        Files.readAllLines(Path.of("/proc/self/cgroup")).stream()
            .filter(line -> line.contains(":memory:"))
            .map(line -> Path.of("/sys/fs/cgroup/memory" + line.split(":", 3)[2]))
            .filter(Files::isWritable)
            .findFirst();
    if (own.isEmpty() && !"true".equals(System.getenv("CI"))) {
      System.err.println(
          "SKIPPED: RealCgroupTest needs a cgroup v1 memory controller that it may write to");
      assumeTrue(false);
    }
    node = group(own.orElseThrow(), "memlend-test-" + UUID.randomUUID(), LIMIT);
    agent = run(group(node, "agent", -1), "agent");
    client = WireClient.signedIn(Endpoint.parse(answer(agent)), WireClient.CLAIM);
    for (int page = 0; page < PAGES; page++) {
      assertThat(client.put(page, WireClient.value(page, PageKey.PAGE_BYTES))).isEqualTo(Status.OK);
    }
    assertThat(gauge("lent")).isGreaterThan(512 * MIB);
  }

  @AfterEach
  void cleanUp() throws Exception {
    if (client != null) {
      client.close();
    }
    for (var process : processes) {
      process.destroyForcibly().waitFor();
    }
    for (var group : groups) {
      await().atMost(PATIENCE).ignoreExceptions().untilAsserted(() -> Files.delete(group));
    }
  }

  @Test
  void itGivesWayToANeighbourAndRegrowsAfterIt() throws Exception {
    assertThat(gauge("lendable"))
        .as("what it lends is not taken")
        .isGreaterThanOrEqualTo(704 * MIB);
    var neighbour = run(node, "allocate", 500 * MIB);
    assertThat(answer(neighbour)).isEqualTo("allocated");
    await().atMost(PATIENCE).until(() -> gauge("lent") <= 384 * MIB);
    assertThat(readAll()).isBetween(1, 384 * 16);
    neighbour.destroyForcibly().waitFor();
    await().atMost(PATIENCE).until(() -> gauge("lendable") >= 640 * MIB);
  }

  @Test
  void theKernelTakesMemoryFromAFrozenAgentWhichThenServesNoWrongByte() throws Exception {
    signal(agent, "STOP");
    var neighbour = run(node, "allocate", 900 * MIB);
    assertThat(answer(neighbour)).isEqualTo("allocated");
    neighbour.destroyForcibly().waitFor();
    signal(agent, "CONT");
    assertThat(readAll()).isLessThan(PAGES / 2);
    assertThat(gauge("lent")).isLessThan(256 * MIB);
  }

  @Test
  void aNeighbourGetsItsFileCachedThoughLentPagesAreBeingRead() throws Exception {
    var neighbour = group(node, "neighbour", -1);
    run(neighbour, "reread", files.resolve("data"), 900 * MIB);
    await()
        .atMost(PATIENCE)
        .until(
            () -> {
              readAll();
              return stat(neighbour, "total_cache") > 900 * MIB * 0.9;
            });
  }

  @Test
  void aPodThatThrashesWithinItsOwnLimitTakesNoMoreThanThatLimit() throws Exception {
    var pod = group(node, "pod", 128 * MIB);
    run(pod, "reread", files.resolve("data"), 256 * MIB);
    await().atMost(PATIENCE).until(() -> stat(pod, "total_workingset_refault_file") > 100_000);
    long refaults = stat(pod, "total_workingset_refault_file");
    await().during(Duration.ofSeconds(4)).atMost(PATIENCE).until(() -> readAll() == PAGES);
    assertThat(stat(pod, "total_workingset_refault_file")).isGreaterThan(refaults);
    assertThat(gauge("lendable")).isGreaterThanOrEqualTo(576 * MIB);
  }

  /** Returns the hits, each of which must be right. */
  private int readAll() throws IOException {
    int hits = 0;
    for (int page = 0; page < PAGES; page++) {
      var reply = client.get(page);
      if (reply.status() != Status.MISS) {
        assertThat(reply.body())
            .isEqualTo(ByteBuffer.wrap(WireClient.value(page, PageKey.PAGE_BYTES)));
        hits++;
      }
    }
    return hits;
  }

  private Path group(Path parent, String name, long limitBytes) throws IOException {
    groups.push(Files.createDirectory(parent.resolve(name)));
    Files.writeString(
        groups.getFirst().resolve("memory.limit_in_bytes"), Long.toString(limitBytes));
    return groups.getFirst();
  }

  private Process run(Path group, Object... arguments) throws IOException {
    var command =
        new ArrayList<>(
            List.of("sh", "-c", "echo $$ >\"$0/cgroup.procs\" && exec \"$@\"", group.toString()));
    command.addAll(
        List.of(
            System.getProperty("java.home") + "/bin/java",
            "-cp",
            System.getProperty("java.class.path")));
    command.addAll(
        List.of(
            "--enable-native-access=ALL-UNNAMED", "-Dio.netty.noUnsafe=true", "-XX:+UseSerialGC"));
    command.addAll(List.of("-Xms16m", "-Xmx64m", "-XX:-UsePerfData", Inhabitant.class.getName()));
    Stream.of(arguments).map(Object::toString).forEach(command::add);
    processes.add(
        new ProcessBuilder(command).redirectError(ProcessBuilder.Redirect.INHERIT).start());
    return processes.getLast();
  }

  private long gauge(String name) throws IOException {
    agent.outputWriter().write("memlend.agent." + name + ".bytes\n");
    agent.outputWriter().flush();
    return Long.parseLong(answer(agent));
  }

  private static String answer(Process process) throws IOException {
    return requireNonNull(process.inputReader().readLine(), "the process has died");
  }

  private static long stat(Path group, String name) throws IOException {
    var line =
        Files.readAllLines(group.resolve("memory.stat")).stream()
            .filter(each -> each.startsWith(name + " "));
    return Long.parseLong(line.findFirst().orElseThrow().substring(name.length() + 1));
  }

  private static void signal(Process process, String name) throws Exception {
    assertThat(
            new ProcessBuilder("sh", "-c", "kill -" + name + " " + process.pid()).start().waitFor())
        .isZero();
  }
}
