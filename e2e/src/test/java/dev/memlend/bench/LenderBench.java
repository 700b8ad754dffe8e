package dev.memlend.bench;

import static dev.memlend.agent.CgroupNode.stat;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.CgroupNode;
import dev.memlend.agent.FilledAgent;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Callable;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Test;

/** What an agent costs its neighbours in a real cgroup, while a client reads and checks. */
class LenderBench {
  private static final long MIB = 1 << 20;
  private static final long GIB = 1 << 30;

  @Test
  void aNeighbourAllocatesNearlyAllMemory() throws Exception {
    var alone = new Timings();
    var besideFrozen = new Timings();
    var besideRunning = new Timings();
    var besideReads = new Timings();
    try (var node = new CgroupNode(1200 * MIB);
        var elsewhere = new CgroupNode(1200 * MIB)) {
      for (int round = 0; round < 10; round++) {
        alone.time(() -> burst(node));
        try (var agent = new FilledAgent(node, 512 * MIB)) {
          agent.freeze();
          besideFrozen.time(() -> burst(node));
          agent.thaw();
          await(() -> agent.lendableBytes() > 512 * MIB);
          agent.fill();
          besideReads.time(() -> burst(elsewhere));
          besideRunning.time(() -> burst(node));
          agent.awaitPass();
        }
      }
    }
    alone.print("allocating 1040Mi of 1200Mi, no agent");
    besideFrozen.print("the same, 512Mi lent by a frozen agent");
    besideRunning.print("the same, 512Mi lent and being read");
    besideReads.print(
        "the same, with that agent and its reader on the same cores but not under the limit");
  }

  @Test
  void aNeighbourRereadsAFile() throws Exception {
    var alone = new Timings();
    var beside = new Timings();
    for (int round = 0; round < 3; round++) {
      try (var node = new CgroupNode(1200 * MIB)) {
        cacheAFile(node, alone);
      }
      try (var node = new CgroupNode(1200 * MIB);
          var agent = new FilledAgent(node, 704 * MIB)) {
        agent.awaitPass();
        cacheAFile(node, beside);
      }
    }
    alone.print("caching 90% of a 900Mi file in 1200Mi, no agent");
    beside.print("the same, 704Mi lent and being read");
  }

  /** The reserve is 1Gi, and ballast leaves a little more than 1Gi to lend. */
  @Test
  void headroomFallsBelowTheReserve() throws Exception {
    long limit = 5 * GIB + 448 * MIB;
    var taken = new Timings();
    var lowered = new Timings();
    try (var node = new CgroupNode(limit)) {
      assertThat(node.allocate(3 * GIB + 64 * MIB).inputReader().readLine()).isNotNull();
      for (int round = 0; round < 3; round++) {
        try (var agent = new FilledAgent(node, GIB)) {
          assertThat(agent.lentBytes()).isGreaterThan(GIB);
          var neighbour = node.allocate(GIB + 512 * MIB);
          await(() -> limit - anonymousBytes(node) < GIB);
          taken.time(() -> await(() -> agent.lentBytes() == 0));
          neighbour.destroyForcibly().waitFor();
        }
        try (var agent = new FilledAgent(node, GIB)) {
          assertThat(agent.lentBytes()).isGreaterThan(GIB);
          CgroupNode.setLimit(node.root, anonymousBytes(node) + GIB);
          lowered.time(() -> await(() -> agent.lentBytes() == 0));
          CgroupNode.setLimit(node.root, limit);
        }
      }
    }
    taken.print("returning the last of 1Gi after a neighbour reaches the reserve");
    lowered.print("returning all of 1Gi after the limit is lowered in one step");
  }

  private static long anonymousBytes(CgroupNode node) throws IOException {
    return stat(node.root, "total_active_anon") + stat(node.root, "total_inactive_anon");
  }

  private static void cacheAFile(CgroupNode node, Timings timings) throws IOException {
    var group = node.group(-1);
    node.reread(group, 900 * MIB);
    timings.time(() -> await(() -> stat(group, "total_cache") > 900 * MIB * 0.9));
  }

  private static Process burst(CgroupNode node) {
    try {
      var neighbour = node.burst(1040 * MIB).onExit().join();
      assertThat(neighbour.exitValue()).isZero();
      return neighbour;
    } catch (IOException e) {
      throw new AssertionError(e);
    }
  }

  private static boolean await(Callable<Boolean> condition) {
    return Awaitility.await()
        .pollInSameThread()
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(5))
        .atMost(CgroupNode.PATIENCE)
        .until(condition, Boolean::booleanValue);
  }
}
