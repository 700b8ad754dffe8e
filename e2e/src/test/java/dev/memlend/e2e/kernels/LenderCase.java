package dev.memlend.e2e.kernels;

import static dev.memlend.agent.CgroupNode.stat;
import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.CgroupNode;
import dev.memlend.agent.FilledAgent;
import dev.memlend.agent.headroom.Headroom;
import dev.memlend.agent.headroom.LendingSettings;
import dev.memlend.e2e.Command;
import dev.memlend.linux.Kernel;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;

/**
 * An agent and its neighbours under one cgroup v2 limit, with a client checking every read. The
 * tests share the agent; the one after which it is slowest to lend again comes last.
 */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class LenderCase {
  private static final long MIB = 1 << 20;
  private static final long LIMIT = 640 * MIB;
  private static final long FILL = 192 * MIB;
  private static final long MOST_FOR_THE_JVM = 128 * MIB;

  private static CgroupNode node;
  private static FilledAgent agent;

  @BeforeAll
  static void start() throws IOException {
    Guest.require();
    String lru = Files.readString(Path.of("/sys/kernel/mm/lru_gen/enabled")).strip();
    assertThat(Integer.decode(lru) != 0)
        .as("whether the multi-generation LRU is on")
        .isEqualTo(Kernel.isAtLeast(6, 12));
    node = CgroupNode.v2(LIMIT);
    agent = new FilledAgent(node, FILL, Duration.ofMillis(10));
  }

  @AfterEach
  void nothingWasKilled() throws IOException {
    assertThat(Files.readAllLines(node.root.resolve("memory.events"))).contains("oom_kill 0");
  }

  @AfterAll
  static void stop() throws IOException {
    try (var _ = node) {
      agent.close();
    }
  }

  @Test
  @Order(1)
  void lentPagesCountAsFreeThoughTheyAreRead() throws IOException {
    assertThat(agent.heldBytes()).isEqualTo(FILL);
    assertThat(workingSet()).isLessThan(MOST_FOR_THE_JVM);
    assertThat(agent.lendableBytes()).isGreaterThanOrEqualTo(320 * MIB);
  }

  @Test
  @Order(2)
  void aPodThatThrashesWithinItsOwnLimitTakesNothing() throws Exception {
    Path pod = node.group(64 * MIB);
    var reader = node.reread(pod, 128 * MIB);
    try {
      eventually("refaults").until(() -> stat(pod, "workingset_refault_file") > 50_000);
      assertThat(agent.heldBytes()).isEqualTo(FILL);
    } finally {
      end(reader, pod);
    }
  }

  @Test
  @Order(3)
  void theKernelTakesAFrozenAgentsPagesForABurst() throws Exception {
    refill();
    agent.freeze();
    try {
      long burst = LIMIT - 48 * MIB - agent.unreclaimableBytes();
      assertThat(burst).as("what the JVM leaves").isGreaterThan(LIMIT - FILL);
      assertThat(node.burst(burst).waitFor()).as("the neighbour's exit").isZero();
    } finally {
      agent.thaw();
    }
    assertThat(agent.heldBytes()).isLessThan(64 * MIB);
  }

  @Test
  @Order(4)
  void itGivesWayToANeighbourAndRegrowsAfterIt() throws Exception {
    refill();
    // With it all still fits the limit, so it is the agent that frees pages and not the kernel.
    var neighbour = node.allocate(260 * MIB);
    try {
      assertThat(neighbour.inputReader().readLine()).isEqualTo("allocated");
      eventually("the agent to give way").until(() -> agent.lentBytes() <= 128 * MIB);
      assertThat(agent.heldBytes()).isBetween(1L, 128 * MIB);
    } finally {
      neighbour.destroyForcibly().waitFor();
    }
    refill();
  }

  @Test
  @Order(5)
  void aNeighbourGetsItsFileCachedThoughLentPagesAreBeingRead() throws Exception {
    refill();
    long fileBytes = 480 * MIB;
    Path neighbour = node.group(-1);
    var reader = node.reread(neighbour, fileBytes);
    try {
      eventually("the file to be cached").until(() -> stat(neighbour, "file") > fileBytes * 0.9);
      assertThat(agent.heldBytes()).isLessThan(FILL);
    } finally {
      end(reader, neighbour);
    }
  }

  @Test
  @Order(6)
  void aNodesAgentMeasuresTheRootAndThePodsOfTheSystemdDriver() throws IOException {
    Path root = Path.of("/sys/fs/cgroup");
    Path pods = Files.createDirectory(root.resolve("kubepods.slice"));
    Guest.set(pods + "/memory.max", 512 * MIB);
    var terms = LendingSettings.upTo(Long.MAX_VALUE);
    try (var headroom = Headroom.ofNode(Headroom.Roots.SYSTEM, root)) {
      assertThat(headroom.spareBytes(terms)).as("less a quarter in reserve").isEqualTo(384 * MIB);
      long available = headroom.lastSeen().availableBytes();
      var take = CgroupNode.within(pods, List.of("fallocate", "-l", "200M", "/run/taken"));
      Command.run(new ProcessBuilder(take), "").orFail();
      assertThat(headroom.spareBytes(terms)).isBetween(176 * MIB, 184 * MIB);
      // The root's counts are brought up to date every two seconds.
      eventually("the node's working set to grow")
          .untilAsserted(
              () -> {
                headroom.spareBytes(terms);
                assertThat(available - headroom.lastSeen().availableBytes())
                    .isBetween(150 * MIB, 250 * MIB);
              });
    } finally {
      Files.deleteIfExists(Path.of("/run/taken"));
      Files.delete(pods);
    }
  }

  private static void refill() throws IOException {
    eventually("the agent to lend again").until(() -> agent.lendableBytes() >= 320 * MIB);
    if (agent.lentBytes() < FILL || agent.heldBytes() < FILL) {
      agent.fill();
    }
    assertThat(agent.lentBytes()).isGreaterThanOrEqualTo(FILL);
  }

  /** As kubelet counts it. */
  private static long workingSet() throws IOException {
    return Long.parseLong(Files.readString(node.root.resolve("memory.current")).strip())
        - stat(node.root, "inactive_file");
  }

  /** Ends a process, and drops the page cache that its group would go on holding. */
  private static void end(Process process, Path group) throws Exception {
    process.destroyForcibly().waitFor();
    Guest.set(group + "/memory.high", 0);
  }
}
