package dev.memlend.operator.insight.scrape;

import dev.memlend.protocol.AgentReport;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.LongSupplier;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** Scrapes the agents and sidecars of nodes and claims, and keeps their samples. Thread-safe. */
public final class Scraper {
  /** Keys are hashed over a claim's donors, so a few of them show how all fare. */
  private static final int CURVES_PER_CLAIM = 16;

  private final Poller<AgentReport> agents;
  private final Poller<AgentReport> curves;
  private final Poller<ReadCounters> sidecars;

  /** The targets that one request needs. */
  public record Scope(
      List<Poller.Target> agents, List<Poller.Target> curves, List<Poller.Target> pods) {
    public static Scope of(List<Inventory.Node> nodes, List<Inventory.Claim> claims) {
      Stream<Inventory.Node> donors =
          claims.stream().flatMap(claim -> claim.shares().stream()).map(Inventory.Share::node);
      return new Scope(
          Stream.concat(nodes.stream(), donors)
              .distinct()
              .flatMap(node -> targetOf(node, "").stream())
              .toList(),
          List.of(),
          claims.stream()
              .flatMap(claim -> claim.pods().stream())
              .flatMap(pod -> targetOf(pod).stream())
              .toList());
    }

    public static Scope withCurves(Inventory.Claim claim) {
      Scope rest = of(List.of(), List.of(claim));
      var curves = curveShares(claim).flatMap(share -> curveTarget(claim, share).stream()).toList();
      return new Scope(rest.agents, curves, rest.pods);
    }
  }

  public Scraper(Fetcher fetcher, LongSupplier millis) {
    Poller.Source<AgentReport> reports =
        target -> AgentReport.fromJson(fetcher.get(target.address(), target.path()));
    agents = new Poller<>(reports, Scraper::withoutClaims, millis);
    curves = new Poller<>(reports, Scraper::withoutClaims, millis);
    sidecars =
        new Poller<>(
            pod -> ReadCounters.of(fetcher.cacheStats(pod.address(), pod.path())),
            UnaryOperator.identity(),
            millis);
  }

  /** Answers that take longer than the timeout are kept for the next caller. */
  public void scrape(Scope scope, Poller.Priority priority, Duration timeout)
      throws InterruptedException {
    var answers =
        CompletableFuture.allOf(
            agents.scrape(scope.agents, priority),
            curves.scrape(scope.curves, priority),
            sidecars.scrape(scope.pods, priority));
    try {
      answers.get(timeout.toMillis(), TimeUnit.MILLISECONDS);
    } catch (TimeoutException | ExecutionException _) {
      // The figures say who was not heard from.
    }
  }

  public boolean hasRates(Scope scope) {
    return agents.hasRates(scope.agents) && sidecars.hasRates(scope.pods);
  }

  public Optional<SampleWindow<AgentReport>> of(Inventory.Node node) {
    return targetOf(node, "").flatMap(agents::windowOf);
  }

  public Optional<SampleWindow<ReadCounters>> of(Inventory.Workload pod) {
    return targetOf(pod).flatMap(sidecars::windowOf);
  }

  public Optional<AgentReport.Claim> of(Inventory.Claim claim, Inventory.Share share) {
    return of(share.node()).map(window -> window.latest().value().claims().get(claim.key()));
  }

  /**
   * Like {@link #of(Inventory.Claim, Inventory.Share)}, but with the claim's curve on that agent.
   */
  public Optional<AgentReport.Claim> curveOf(Inventory.Claim claim, Inventory.Share share) {
    return curveTarget(claim, share)
        .flatMap(curves::windowOf)
        .map(window -> window.latest().value().claims().get(claim.key()));
  }

  public void evictUnused() {
    List.of(agents, curves, sidecars).forEach(Poller::evictUnused);
  }

  private static Stream<Inventory.Share> curveShares(Inventory.Claim claim) {
    return claim.shares().stream()
        .sorted(Comparator.comparingLong(Inventory.Share::grantedBytes).reversed())
        .limit(CURVES_PER_CLAIM);
  }

  private static Optional<Poller.Target> curveTarget(Inventory.Claim claim, Inventory.Share share) {
    return targetOf(share.node(), "?" + AgentReport.CURVE_QUERY + claim.key());
  }

  private static Optional<Poller.Target> targetOf(Inventory.Node node, String query) {
    String path = query.isEmpty() ? AgentReport.PATH : AgentReport.PATH + query;
    return Optional.ofNullable(node.agent()).map(at -> new Poller.Target(node.uid(), at, path));
  }

  private static Optional<Poller.Target> targetOf(Inventory.Workload pod) {
    return Optional.ofNullable(pod.metrics())
        .map(at -> new Poller.Target(pod.uid(), at, pod.statsPath()));
  }

  private static AgentReport withoutClaims(AgentReport report) {
    return new AgentReport(
        report.capacityBytes(),
        report.availableBytes(),
        report.lendableBytes(),
        report.lentBytes(),
        report.servedBytes(),
        report.reclaimedBytes(),
        Map.of());
  }
}
