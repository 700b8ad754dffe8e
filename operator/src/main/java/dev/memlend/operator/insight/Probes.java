package dev.memlend.operator.insight;

import dev.memlend.protocol.AgentReport;
import java.time.Duration;
import java.util.ArrayList;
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

/** Knows whom to ask about a node or a claim, and has their answers. Thread-safe. */
final class Probes {
  /** Keys are hashed over a claim's donors, so a few of them show how all fare. */
  private static final int CURVES_PER_CLAIM = 16;

  private final Poller<AgentReport> agents;
  private final Poller<AgentReport> curves;
  private final Poller<Reads> sidecars;

  /** Whom a question concerns. */
  record Scope(List<Poller.Target> agents, List<Poller.Target> curves, List<Poller.Target> pods) {
    static Scope of(List<Inventory.Node> nodes, List<Inventory.Claim> claims) {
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

    static Scope withCurves(Inventory.Claim claim) {
      Scope rest = of(List.of(), List.of(claim));
      var curves = curveShares(claim).flatMap(share -> curveTarget(claim, share).stream()).toList();
      return new Scope(rest.agents, curves, rest.pods);
    }
  }

  Probes(Fetch fetch, LongSupplier millis) {
    agents = new Poller<>(fetch, AgentReport::fromJson, Probes::withoutClaims, millis);
    curves = new Poller<>(fetch, AgentReport::fromJson, Probes::withoutClaims, millis);
    sidecars = new Poller<>(fetch, Reads::parse, UnaryOperator.identity(), millis);
  }

  /** Answers that take longer than the patience are kept for the next caller. */
  void ask(Scope scope, Poller.Interest interest, Duration patience) throws InterruptedException {
    var answers =
        CompletableFuture.allOf(
            agents.ask(scope.agents, interest),
            curves.ask(scope.curves, interest),
            sidecars.ask(scope.pods, interest));
    try {
      answers.get(patience.toMillis(), TimeUnit.MILLISECONDS);
    } catch (TimeoutException | ExecutionException _) {
      // The figures say who was not heard from.
    }
  }

  boolean isSettled(Scope scope) {
    return agents.isSettled(scope.agents) && sidecars.isSettled(scope.pods);
  }

  Optional<Readings<AgentReport>> of(Inventory.Node node) {
    return targetOf(node, "").flatMap(agents::readingsOf);
  }

  Optional<Readings<Reads>> of(Inventory.Reader pod) {
    return targetOf(pod).flatMap(sidecars::readingsOf);
  }

  Optional<AgentReport.Claim> of(Inventory.Claim claim, Inventory.Share share) {
    return of(share.node()).map(readings -> readings.latest().value().claims().get(claim.key()));
  }

  Curve curveOf(Inventory.Claim claim) {
    var parts = new ArrayList<Curve.Part>();
    double granted = (double) claim.grantedBytes();
    for (Inventory.Share share : curveShares(claim).toList()) {
      curveTarget(claim, share)
          .flatMap(curves::readingsOf)
          .map(readings -> readings.latest().value().claims().get(claim.key()))
          .ifPresent(seen -> parts.add(new Curve.Part(share.grantedBytes() / granted, seen)));
    }
    return new Curve(parts);
  }

  void forgetUnwanted() {
    List.of(agents, curves, sidecars).forEach(Poller::forgetUnwanted);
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

  private static Optional<Poller.Target> targetOf(Inventory.Reader pod) {
    return Optional.ofNullable(pod.metrics())
        .map(at -> new Poller.Target(pod.uid(), at, "/metrics"));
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
