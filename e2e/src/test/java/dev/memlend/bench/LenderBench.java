package dev.memlend.bench;

import static dev.memlend.agent.CgroupNode.stat;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.CgroupNode;
import dev.memlend.agent.FilledAgent;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.function.ToDoubleFunction;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What an agent costs its neighbours in a real cgroup, while a client reads and checks. */
class LenderBench {
  private static final long MIB = 1 << 20;
  private static final long GIB = 1 << 30;

  @RegisterExtension static final Report REPORT = new Report();

  private record Pair(double aloneMillis, double besideMillis) {}

  /**
   * Each burst is paired with one just before it, under an equal limit that no agent shares. The
   * agent and its reader take the same of the cores in both: nothing, when it is frozen.
   */
  @Test
  void aNeighbourAllocatesNearlyAllMemory() throws Exception {
    var frozen = new ArrayList<Pair>();
    var running = new ArrayList<Pair>();
    try (var node = new CgroupNode(1200 * MIB);
        var twin = new CgroupNode(1200 * MIB);
        var unlimited = new CgroupNode(-1)) {
      for (int round = 0; round < 10; round++) {
        try (var agent = new FilledAgent(node, 512 * MIB)) {
          agent.awaitPass();
          agent.freeze();
          frozen.add(new Pair(warmBurst(twin, unlimited), warmBurst(node, unlimited)));
          agent.thaw();
          assertThat(agent.heldBytes()).as("left by the kernel").isLessThan(128 * MIB);

          await(() -> agent.lendableBytes() > 512 * MIB);
          agent.fill();
          running.add(new Pair(warmBurst(twin, unlimited), warmBurst(node, unlimited)));
          assertThat(agent.heldBytes()).as("left by kernel and agent").isLessThan(128 * MIB);
        }
      }
    }
    print("allocating 1040Mi of 1200Mi, 512Mi lent by a frozen agent", frozen);
    print("allocating 1040Mi of 1200Mi, 512Mi lent and being read", running);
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
    REPORT.atMost("A neighbour has its file cached: median, in s", beside.median() / 1e3, 5);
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
          topUp(agent);
          var neighbour = node.allocate(GIB + 512 * MIB);
          await(() -> limit - anonymousBytes(node) < GIB);
          taken.time(() -> await(() -> agent.lentBytes() == 0));
          neighbour.destroyForcibly().waitFor();
        }
        try (var agent = new FilledAgent(node, GIB)) {
          topUp(agent);
          // With this much to spare the agent polls at its slowest.
          CgroupNode.setLimit(node.root, 16 * GIB);
          Thread.sleep(Duration.ofMillis(1000 + 170L * round));
          CgroupNode.setLimit(node.root, anonymousBytes(node) + GIB);
          lowered.time(() -> await(() -> agent.lentBytes() == 0));
          CgroupNode.setLimit(node.root, limit);
        }
      }
    }
    taken.print("returning the last of 1Gi after a neighbour reaches the reserve");
    lowered.print("returning all of 1Gi after the limit is lowered in one step");
    REPORT.atMost("1Gi is returned to a growing neighbour: slowest, in ms", taken.slowest(), 200);
    REPORT.atMost("1Gi is returned under a lowered limit: slowest, in ms", lowered.slowest(), 200);
  }

  /** An agent that starts just after a neighbour has ended may offer less at first. */
  private static void topUp(FilledAgent agent) throws IOException {
    while (agent.lentBytes() <= GIB) {
      await(() -> agent.lendableBytes() > GIB);
      agent.fill();
    }
  }

  private static long anonymousBytes(CgroupNode node) throws IOException {
    return stat(node.root, "total_active_anon") + stat(node.root, "total_inactive_anon");
  }

  private static void cacheAFile(CgroupNode node, Timings timings) throws IOException {
    var group = node.group(-1);
    node.reread(group, 900 * MIB);
    timings.time(() -> await(() -> stat(group, "total_cache") > 900 * MIB * 0.9));
  }

  /**
   * A virtual machine hands free memory back to its host, and touching that again can take three
   * times as long. So more than the burst needs is touched first, where no limit forces reclaim.
   */
  private static double warmBurst(CgroupNode node, CgroupNode unlimited) throws Exception {
    assertThat(unlimited.burst(1400 * MIB).waitFor()).isZero();
    long start = System.nanoTime();
    assertThat(node.burst(1040 * MIB).waitFor()).as("the neighbour's exit").isZero();
    return (System.nanoTime() - start) / 1e6;
  }

  private static void print(String name, List<Pair> pairs) {
    double[] ratios = sorted(pairs, pair -> pair.besideMillis / pair.aloneMillis);
    System.out.printf(
        Locale.ROOT,
        "%s: median %.0f ms against %.0f ms; median ratio %.3f, from %.2f to %.2f, of %d pairs%n",
        name,
        median(sorted(pairs, Pair::besideMillis)),
        median(sorted(pairs, Pair::aloneMillis)),
        median(ratios),
        ratios[0],
        ratios[ratios.length - 1],
        ratios.length);
    REPORT.atMost(name + ": time ÷ its pair's", median(ratios), 1.05);
  }

  private static double[] sorted(List<Pair> pairs, ToDoubleFunction<Pair> figure) {
    return pairs.stream().mapToDouble(figure).sorted().toArray();
  }

  private static double median(double[] sorted) {
    return (sorted[(sorted.length - 1) / 2] + sorted[sorted.length / 2]) / 2;
  }

  private static boolean await(Callable<Boolean> condition) {
    return Awaitility.await()
        .pollInSameThread()
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(5))
        .atMost(CgroupNode.TIMEOUT)
        .until(condition, Boolean::booleanValue);
  }
}
