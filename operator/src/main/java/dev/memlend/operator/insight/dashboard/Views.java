package dev.memlend.operator.insight.dashboard;

import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.insight.explain.Explainer;
import dev.memlend.operator.insight.explain.Figures;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.Poller;
import dev.memlend.operator.insight.scrape.Scraper;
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
  private static final Duration SCRAPE_WAIT = Duration.ofMillis(500);

  private static final int MAX_PROBLEMS = 20;

  record Overview(
      long millis,
      Totals totals,
      List<Inventory.Problem> problems,
      int allProblems,
      TimeSeriesStore.Chart history) {}

  record ClaimView(long millis, Explanation explanation, TimeSeriesStore.Chart history) {}

  record NodeView(
      long millis, NodeFigures node, List<Tenant> claims, TimeSeriesStore.Chart history) {}

  record Tenant(String claim, long grantedBytes, long usedBytes) {}

  private final ClusterMonitor monitor;

  Views(ClusterMonitor monitor) {
    this.monitor = monitor;
  }

  Object get(String view, Map<String, String> query) throws HttpException, InterruptedException {
    return switch (view) {
      case "overview" -> overview();
      case "nodes" -> nodes(query);
      case "claims" -> claims(query);
      case "node" -> node(query.getOrDefault("name", ""));
      case "claim" -> claim(query.getOrDefault("name", ""));
      default -> throw new HttpException(404, "no such view");
    };
  }

  private Overview overview() throws InterruptedException {
    Snapshot all = monitor.refresh();
    monitor.shown.add(all);
    var problems = all.inventory().problems();
    return new Overview(
        all.millis(),
        Totals.of(all),
        problems.stream().limit(MAX_PROBLEMS).toList(),
        problems.size(),
        monitor.charts().cluster.chartOf(Charts.CLUSTER, monitor.now()));
  }

  private PagedTable.Page<NodeFigures> nodes(Map<String, String> query)
      throws HttpException, InterruptedException {
    Snapshot all = snapshotFor(query);
    var page = page(PagedTable.NODES, all.millis(), all.nodes().values(), query);
    var shown = shown(page, all.inventory().nodes(), node -> all.nodes().get(node.uid()));
    monitor
        .scraper()
        .scrape(Scraper.Scope.of(shown, List.of()), Poller.Priority.FOREGROUND, Duration.ZERO);
    return page;
  }

  private PagedTable.Page<ClaimFigures> claims(Map<String, String> query)
      throws HttpException, InterruptedException {
    Snapshot all = snapshotFor(query);
    var page = page(PagedTable.CLAIMS, all.millis(), all.claims().values(), query);
    var shown = shown(page, all.inventory().claims(), claim -> all.claims().get(claim.uid()));
    monitor
        .scraper()
        .scrape(Scraper.Scope.of(List.of(), shown), Poller.Priority.FOREGROUND, Duration.ZERO);
    return page;
  }

  /** That of the overview which the viewer has, if it is still kept. */
  private Snapshot snapshotFor(Map<String, String> query) throws InterruptedException {
    Snapshot shown = monitor.shown.find(query.getOrDefault("at", ""), query.containsKey("keep"));
    return shown != null ? shown : monitor.snapshot();
  }

  /** Those on the page, if the cluster is so large that they would wait long for their turn. */
  private static <T, R> List<T> shown(
      PagedTable.Page<R> page, List<T> all, Function<T, @Nullable R> rowOf) {
    var rows = new HashSet<>(page.rows());
    return all.size() <= Poller.MAX_PER_CALL
        ? List.of()
        : all.stream().filter(each -> rows.contains(rowOf.apply(each))).toList();
  }

  private static <T> PagedTable.Page<T> page(
      PagedTable<T> listing, long millis, Collection<T> rows, Map<String, String> query)
      throws HttpException {
    String offset = query.getOrDefault("offset", "0");
    if (!offset.matches("[0-9]{1,9}")) {
      throw new HttpException(400, "offset must be a number of rows");
    }
    return listing.page(
        millis,
        rows,
        query.getOrDefault("search", ""),
        query.getOrDefault("sort", "name"),
        Integer.parseInt(offset));
  }

  private NodeView node(String name) throws HttpException, InterruptedException {
    Inventory all = monitor.inventory();
    Inventory.Node node =
        all.nodes().stream()
            .filter(each -> each.name().equals(name))
            .findFirst()
            .orElseThrow(() -> new HttpException(404, "There is no node named " + name + "."));
    Scraper scraper = monitor.scraper();
    scraper.scrape(
        Scraper.Scope.of(List.of(node), List.of()), Poller.Priority.FOREGROUND, SCRAPE_WAIT);
    var tenants = new ArrayList<Tenant>();
    for (Inventory.Claim claim : all.claims()) {
      for (Inventory.Share share : claim.shares()) {
        if (share.node().name().equals(name)) {
          long used = Figures.holderOf(claim, share, scraper).usedBytes();
          tenants.add(new Tenant(nameOf(claim), share.grantedBytes(), used));
        }
      }
    }
    tenants.sort(Comparator.comparing(Tenant::claim));
    NodeFigures figures = Figures.of(node, scraper);
    return new NodeView(
        monitor.now(), figures, tenants, watch(monitor.charts().nodes, node.uid(), figures));
  }

  private ClaimView claim(String name) throws HttpException, InterruptedException {
    Inventory.Claim claim =
        monitor.inventory().claims().stream()
            .filter(each -> nameOf(each).equals(name))
            .findFirst()
            .orElseThrow(() -> new HttpException(404, "There is no claim named " + name + "."));
    Scraper scraper = monitor.scraper();
    scraper.scrape(Scraper.Scope.withCurves(claim), Poller.Priority.FOREGROUND, SCRAPE_WAIT);
    var explanation = Explainer.explain(claim, scraper);
    return new ClaimView(
        monitor.now(),
        explanation,
        watch(monitor.charts().claims, claim.uid(), explanation.claim()));
  }

  private <T> TimeSeriesStore.Chart watch(TimeSeriesStore<T> history, String uid, T figures) {
    history.recordWatched(monitor.now(), uid, figures);
    return history.chartOf(uid, monitor.now());
  }

  private static String nameOf(Inventory.Claim claim) {
    return claim.namespace() + "/" + claim.name();
  }
}
