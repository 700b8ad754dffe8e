package dev.memlend.operator.insight.dashboard;

import dev.memlend.crds.ClaimSpec;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.Poller;
import dev.memlend.operator.insight.scrape.Scraper;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.protocol.AgentReport;
import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Savings;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.IntStream;

/** A cluster whose agents and sidecars answer from a formula, on a clock that a test moves. */
public final class SimulatedCluster {
  public static final long MI = 1L << 20;
  public static final long GI = 1L << 30;

  final AtomicLong millis = new AtomicLong(1_700_000_000_000L);
  final AtomicInteger calls = new AtomicInteger();
  volatile Inventory inventory;

  /** If set, all that pods read from their volumes bypasses this agent. */
  volatile String slowAgent;

  final ClusterMonitor monitor = new ClusterMonitor(this::inventory, this::answer, millis::get);

  /** While a test holds it, no page is answered. */
  final ReentrantLock freeze = new ReentrantLock();

  private final long start = millis.get();
  private final int nodeCount;
  private final int claimCount;

  /**
   * Claim i is held by node i, modulo the nodes, and its pod reads i % 10 MiB/s from each source.
   */
  SimulatedCluster(int nodeCount, int claimCount) {
    this.nodeCount = nodeCount;
    this.claimCount = claimCount;
    var nodes = IntStream.range(0, nodeCount).mapToObj(SimulatedCluster::node).toList();
    inventory =
        new Inventory(
            nodes,
            IntStream.range(0, claimCount)
                .mapToObj(i -> claim(i, "data-" + i, nodes.get(i % nodeCount)))
                .toList());
  }

  public static Inventory.Node node(int i) {
    var state = i % 1000 == 7 ? NodeFigures.State.RECLAIMING : NodeFigures.State.LENDING;
    return new Inventory.Node(
        "node-uid-" + i, "node-" + i, state, 8 * GI, GI, 2 * GI, 2, new Endpoint("agent", i), null);
  }

  static Inventory.Claim claim(int i, String name, Inventory.Node holder) {
    return new Inventory.Claim(
        "claim-uid-" + i,
        i,
        "team-" + i % 100,
        name,
        GI,
        "The whole size is granted.",
        List.of(new Inventory.Share(holder, GI, GI / 2)),
        List.of(new Inventory.Workload("pod-uid-" + i, "pod-" + i, true, new Endpoint("pod", i))),
        false,
        false,
        ClaimSpec.Bypass.AUTO,
        Inventory.Past.NONE,
        false);
  }

  /** A full claim whose hit ratio doubles with its size, up to 2Gi. */
  public static AgentReport.Claim tooSmall() {
    var curve =
        List.of(
            new AgentReport.Point(GI, 0.45),
            new AgentReport.Point(2 * GI, 0.9),
            new AgentReport.Point(8 * GI, 0.9));
    return new AgentReport.Claim(GI, 10_000, 1000, 4500, 0, 2000, curve);
  }

  private Inventory inventory() {
    freeze.lock();
    try {
      return inventory;
    } finally {
      freeze.unlock();
    }
  }

  void pass(long duration) {
    millis.addAndGet(duration);
  }

  /** Waits for every answer, however busy the machine. */
  void refresh() throws InterruptedException {
    var all = Scraper.Scope.of(inventory.nodes(), inventory.claims());
    monitor.scraper().scrape(all, Poller.Priority.FOREGROUND, Duration.ofMinutes(1));
    monitor.refresh();
  }

  private byte[] answer(Endpoint address, String path) throws IOException {
    calls.incrementAndGet();
    int i = address.port();
    long elapsed = millis.get() - start;
    if (address.host().equals("pod")) {
      var each = new CacheStats.Source(i % 10 * MI * elapsed / 1000, 0, 0);
      if (slowAgent != null) {
        var missed = Map.of("bypassed", each.bytes());
        var byAgent = Map.of(slowAgent, each.bytes());
        return new CacheStats(
                each, each, each, missed, Map.of(), each.bytes(), 0, 1, byAgent, 0L, null, null)
            .toJson();
      }
      // Every third claim's pod is slower for the cache.
      var savings = new Savings(i % 3 == 2 ? -1.5 : 90, 1000, 2 * each.bytes());
      return new CacheStats(
              each, each, each, Map.of(), Map.of(), each.bytes(), 0, 1, null, 0L, null, savings)
          .toJson();
    }
    var claims = new HashMap<Long, AgentReport.Claim>();
    for (long claim = i; claim < claimCount; claim += nodeCount) {
      claims.put(claim, tooSmall());
    }
    return new AgentReport(16 * GI, 10 * GI, 8 * GI, GI + i * MI, elapsed * 1024, 0, claims)
        .toJson();
  }
}
