package dev.memlend.operator.insight;

import dev.memlend.operator.https.Refusal;
import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.Explanation;
import dev.memlend.operator.report.NodeFigures;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The documents that the dashboard's scripts fetch. They hold no UID. */
final class Views {
  private static final Duration PATIENCE = Duration.ofMillis(500);

  record Overview(Totals totals, History.Chart history) {}

  record ClaimView(Explanation explanation, History.Chart history) {}

  record NodeView(NodeFigures node, List<Tenant> claims, History.Chart history) {}

  record Tenant(String claim, long grantedBytes, long usedBytes) {}

  private final Insight insight;

  Views(Insight insight) {
    this.insight = insight;
  }

  Object get(String view, Map<String, String> query) throws Refusal, InterruptedException {
    return switch (view) {
      case "overview" -> overview();
      case "nodes" -> nodes(query);
      case "claims" -> claims(query);
      case "node" -> node(query.getOrDefault("name", ""));
      case "claim" -> claim(query.getOrDefault("name", ""));
      default -> throw new Refusal(404, "no such view");
    };
  }

  private Overview overview() throws InterruptedException {
    insight.look();
    return new Overview(
        Totals.of(insight.snapshot()),
        insight.charts().cluster.chartOf(Charts.CLUSTER, insight.now()));
  }

  private Listing.Page<NodeFigures> nodes(Map<String, String> query)
      throws Refusal, InterruptedException {
    Snapshot all = insight.snapshot();
    var page = page(Listing.NODES, all.nodes().values(), query);
    var shown = shown(page, all.inventory().nodes(), node -> all.nodes().get(node.uid()));
    insight.probes().ask(Probes.Scope.of(shown, List.of()), Poller.Interest.KEEN, Duration.ZERO);
    return page;
  }

  private Listing.Page<ClaimFigures> claims(Map<String, String> query)
      throws Refusal, InterruptedException {
    Snapshot all = insight.snapshot();
    var page = page(Listing.CLAIMS, all.claims().values(), query);
    var shown = shown(page, all.inventory().claims(), claim -> all.claims().get(claim.uid()));
    insight.probes().ask(Probes.Scope.of(List.of(), shown), Poller.Interest.KEEN, Duration.ZERO);
    return page;
  }

  /** Those on the page, if the cluster is so large that they would wait long for their turn. */
  private static <T, R> List<T> shown(
      Listing.Page<R> page, List<T> all, Function<T, @Nullable R> rowOf) {
    var rows = new HashSet<>(page.rows());
    return all.size() <= Poller.MOST_PER_CALL
        ? List.of()
        : all.stream().filter(each -> rows.contains(rowOf.apply(each))).toList();
  }

  private static <T> Listing.Page<T> page(
      Listing<T> listing, Collection<T> rows, Map<String, String> query) throws Refusal {
    String offset = query.getOrDefault("offset", "0");
    if (!offset.matches("[0-9]{1,9}")) {
      throw new Refusal(400, "offset must be a number of rows");
    }
    return listing.page(
        rows,
        query.getOrDefault("search", ""),
        query.getOrDefault("sort", "name"),
        Integer.parseInt(offset));
  }

  private NodeView node(String name) throws Refusal, InterruptedException {
    Inventory all = insight.inventory();
    Inventory.Node node =
        all.nodes().stream()
            .filter(each -> each.name().equals(name))
            .findFirst()
            .orElseThrow(() -> new Refusal(404, "There is no node named " + name + "."));
    Probes probes = insight.probes();
    probes.ask(Probes.Scope.of(List.of(node), List.of()), Poller.Interest.KEEN, PATIENCE);
    var tenants = new ArrayList<Tenant>();
    for (Inventory.Claim claim : all.claims()) {
      for (Inventory.Share share : claim.shares()) {
        if (share.node().name().equals(name)) {
          long used = Evidence.holderOf(claim, share, probes).usedBytes();
          tenants.add(new Tenant(nameOf(claim), share.grantedBytes(), used));
        }
      }
    }
    tenants.sort(Comparator.comparing(Tenant::claim));
    NodeFigures figures = Figures.of(node, probes.of(node).orElse(null));
    return new NodeView(figures, tenants, watch(insight.charts().nodes, node.uid(), figures));
  }

  private ClaimView claim(String name) throws Refusal, InterruptedException {
    Inventory.Claim claim =
        insight.inventory().claims().stream()
            .filter(each -> nameOf(each).equals(name))
            .findFirst()
            .orElseThrow(() -> new Refusal(404, "There is no claim named " + name + "."));
    Probes probes = insight.probes();
    probes.ask(Probes.Scope.withCurves(claim), Poller.Interest.KEEN, PATIENCE);
    var explanation = Explainer.explain(Evidence.gather(claim, probes), probes.curveOf(claim));
    return new ClaimView(
        explanation, watch(insight.charts().claims, claim.uid(), explanation.claim()));
  }

  private <T> History.Chart watch(History<T> history, String uid, T figures) {
    history.recordWatched(insight.now(), uid, figures);
    return history.chartOf(uid, insight.now());
  }

  private static String nameOf(Inventory.Claim claim) {
    return claim.namespace() + "/" + claim.name();
  }
}
