package dev.memlend.agent;

import static dev.memlend.agent.CgroupNode.TIMEOUT;
import static dev.memlend.agent.CgroupNode.stat;
import static dev.memlend.agent.FakeKernel.MIB;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** An agent and its neighbours under one real memory limit, with a client checking every read. */
@Timeout(600)
@Tag("system")
class RealCgroupTest {
  private static final long LIMIT = 1200 * MIB;
  private static final long FILL = 512 * MIB;

  @Test
  void itGivesWayToANeighbourAndRegrowsAfterIt() throws Exception {
    try (var node = new CgroupNode(LIMIT);
        var agent = new FilledAgent(node, FILL)) {
      assertThat(agent.lentBytes()).isGreaterThan(FILL);
      assertThat(agent.lendableBytes())
          .as("what it lends is not taken")
          .isGreaterThanOrEqualTo(704 * MIB);
      var neighbour = node.allocate(500 * MIB);
      assertThat(neighbour.inputReader().readLine()).isEqualTo("allocated");
      await().atMost(TIMEOUT).until(() -> agent.lentBytes() <= 384 * MIB);
      assertThat(agent.heldBytes()).isBetween(1L, 384 * MIB);
      neighbour.destroyForcibly().waitFor();
      await().atMost(TIMEOUT).until(() -> agent.lendableBytes() >= 640 * MIB);
    }
  }

  @Test
  void twentyBurstsOfNearlyAllMemoryKillNothingThoughHalfFindTheAgentFrozen() throws Exception {
    try (var node = new CgroupNode(512 * MIB)) {
      // A new agent is quicker than waiting for one that has given way to lend again.
      for (int pair = 0; pair < 10; pair++) {
        try (var agent = new FilledAgent(node, 128 * MIB)) {
          agent.freeze();
          burst(node, agent);
          agent.thaw();
          assertThat(agent.heldBytes()).as("left by the kernel").isLessThan(64 * MIB);

          await().atMost(TIMEOUT).until(() -> agent.lendableBytes() > 128 * MIB);
          agent.fill();
          burst(node, agent);
          assertThat(agent.heldBytes()).as("left by kernel and agent").isLessThan(64 * MIB);
        }
      }
    }
  }

  @Test
  void aNeighbourGetsItsFileCachedThoughLentPagesAreBeingRead() throws Exception {
    try (var node = new CgroupNode(LIMIT);
        var agent = new FilledAgent(node, FILL)) {
      var neighbour = node.group(-1);
      node.reread(neighbour, 900 * MIB);
      await().atMost(TIMEOUT).until(() -> stat(neighbour, "total_cache") > 900 * MIB * 0.9);
      assertThat(agent.heldBytes()).isLessThan(FILL);
    }
  }

  @Test
  void aPodThatThrashesWithinItsOwnLimitTakesNoMoreThanThatLimit() throws Exception {
    var beforeFilling = HostReclaimCounts.now();
    try (var node = new CgroupNode(LIMIT);
        var agent = new FilledAgent(node, FILL)) {
      var pod = node.group(128 * MIB);
      node.reread(pod, 256 * MIB);
      await().atMost(TIMEOUT).until(() -> stat(pod, "total_workingset_refault_file") > 100_000);
      long refaults = stat(pod, "total_workingset_refault_file");
      int refills = 0;
      for (long start = System.nanoTime(); System.nanoTime() - start < SECONDS.toNanos(4); ) {
        assertThat(agent.lendableBytes()).isGreaterThanOrEqualTo(576 * MIB);
        long held = agent.heldBytes();
        var now = HostReclaimCounts.now();
        if (held < FILL && now.roseSince(beforeFilling)) {
          System.err.println("REFILLING an agent after the host reclaimed lent memory");
          assertThat(++refills).as("fills that the host reclaimed").isLessThanOrEqualTo(20);
          beforeFilling = now;
          agent.fill();
          start = System.nanoTime();
        } else {
          assertThat(held).isEqualTo(FILL);
        }
      }
      assertThat(stat(pod, "total_workingset_refault_file")).isGreaterThan(refaults);
      assertThat(agent.lendableBytes()).isGreaterThanOrEqualTo(576 * MIB);
    }
  }

  /** Takes all but 48Mi of what the agent's JVM leaves. */
  private static void burst(CgroupNode node, FilledAgent agent) throws Exception {
    long taken = agent.unreclaimableBytes();
    assertThat(taken).as("the JVM alone, since lent pages can be dropped").isLessThan(160 * MIB);
    assertThat(node.burst((512 - 48) * MIB - taken).waitFor()).as("the neighbour's exit").isZero();
  }
}
