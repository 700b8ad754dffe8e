package dev.memlend.agent.report;

import dev.memlend.agent.store.PageStore;
import dev.memlend.agent.store.curve.MissCurve;
import dev.memlend.agent.store.tenancy.Usage;
import dev.memlend.agent.worker.BackgroundWorker;
import dev.memlend.protocol.AgentReport;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.stream.Stream;

/** Makes an agent's reports, from its store and its meters. Thread-safe. */
public final class Reporter implements AutoCloseable {
  private static final Duration STEP = Duration.ofMinutes(1);

  private final PageStore store;
  private final MeterRegistry registry;

  /** The count of reclaimed bytes at each step of the window, the oldest first. */
  private final Deque<Long> reclaimedAtSteps = new ArrayDeque<>(List.of(0L));

  private final BackgroundWorker stepper = new BackgroundWorker("agent-reporter", this::step);

  Reporter(PageStore store, MeterRegistry registry) {
    this.store = store;
    this.registry = registry;
  }

  /** The registry must be the agent's. */
  public static Reporter start(PageStore store, MeterRegistry registry) {
    var reporter = new Reporter(store, registry);
    reporter.stepper.start();
    return reporter;
  }

  /** The report as JSON, for a request with this query. */
  public byte[] answer(String query) {
    boolean wantsCurve = query.startsWith(AgentReport.CURVE_QUERY);
    var claims = new HashMap<Long, AgentReport.Claim>();
    for (Usage usage : store.usage()) {
      long key = AgentReport.keyOf(usage.claim());
      if (!wantsCurve || query.equals(AgentReport.CURVE_QUERY + key)) {
        claims.put(key, claimOf(usage, wantsCurve));
      }
    }
    return new AgentReport(
            gauge("node.capacity"),
            gauge("node.available"),
            gauge("lendable"),
            store.lentBytes(),
            (long) registry.get("memlend.agent.served.bytes").counter().count(),
            recentlyReclaimed(),
            claims)
        .toJson();
  }

  private AgentReport.Claim claimOf(Usage usage, boolean withCurve) {
    MissCurve seen =
        store
            .missCurve(usage.claim())
            .orElseGet(() -> new MissCurve(List.of(), 0, 0, new MissCurve.Misses(0, 0, 0)));
    return new AgentReport.Claim(
        usage.usedBytes(),
        seen.reads(),
        seen.misses().first(),
        seen.misses().evicted(),
        seen.misses().reclaimed(),
        seen.sampledReads(),
        seen.points().stream()
            .filter(_ -> withCurve)
            .map(point -> new AgentReport.Point(point.bytes(), point.hitRatio()))
            .toList());
  }

  private long gauge(String name) {
    return (long) registry.get("memlend.agent." + name + ".bytes").gauge().value();
  }

  private synchronized long recentlyReclaimed() {
    return reclaimed() - reclaimedAtSteps.getFirst();
  }

  private long reclaimed() {
    return Stream.of("reclaimed", "dropped")
        .map(cause -> registry.get("memlend.agent.lost.bytes").tag("cause", cause).counter())
        .mapToLong(counter -> (long) counter.count())
        .sum();
  }

  synchronized Duration step() {
    reclaimedAtSteps.addLast(reclaimed());
    if (reclaimedAtSteps.size() > AgentReport.RECLAIM_WINDOW.dividedBy(STEP)) {
      reclaimedAtSteps.removeFirst();
    }
    return STEP;
  }

  @Override
  public void close() {
    stepper.close();
  }
}
