package dev.memlend.operator.insight.explain;

import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.memlend.operator.http.Bulkhead;
import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.http.Request;
import dev.memlend.operator.http.Response;
import dev.memlend.operator.http.Route;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.Poller;
import dev.memlend.operator.insight.scrape.Scraper;
import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.Explanation;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.operator.report.ReportJson;
import dev.memlend.operator.report.ReportRequest;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Answers {@link ReportRequest}s, about nothing but the resources whose UIDs they give. */
public final class ReportRoutes {
  private static final JsonMapper JSON = new JsonMapper();
  private static final int MAX_BODY_BYTES = 1 << 20;

  /** A rate takes two rounds. A large cluster gets more, and is then answered as far as known. */
  private static final int MAX_ROUNDS = 4;

  private static final Duration ROUND = Duration.ofMillis(Poller.MIN_INTERVAL_MILLIS + 100);

  private interface Answer {
    Object to(List<String> uids) throws HttpException, InterruptedException;
  }

  private final Supplier<Inventory> inventory;
  private final Scraper scraper;
  private final Bulkhead bulkhead = new Bulkhead(8, "reports");

  public ReportRoutes(Supplier<Inventory> inventory, Scraper scraper) {
    this.inventory = inventory;
    this.scraper = scraper;
  }

  public List<Route> routes() {
    return List.of(
        route(ReportRequest.NODES_PATH, this::nodes),
        route(ReportRequest.CLAIMS_PATH, this::claims),
        route(ReportRequest.EXPLAIN_PATH, this::explanation));
  }

  private List<NodeFigures> nodes(List<String> uids) throws InterruptedException {
    var nodes = pick(inventory.get().nodes(), Inventory.Node::uid, uids);
    measure(Scraper.Scope.of(nodes, List.of()));
    return nodes.stream().map(node -> Figures.of(node, scraper)).toList();
  }

  private List<ClaimFigures> claims(List<String> uids) throws InterruptedException {
    var claims = pick(inventory.get().claims(), Inventory.Claim::uid, uids);
    measure(Scraper.Scope.of(List.of(), claims));
    return claims.stream().map(claim -> Figures.of(claim, scraper)).toList();
  }

  private Explanation explanation(List<String> uids) throws HttpException, InterruptedException {
    if (uids.size() != 1) {
      throw new HttpException(400, "give the UID of one claim, not " + uids.size());
    }
    Inventory.Claim claim =
        pick(inventory.get().claims(), Inventory.Claim::uid, uids).stream()
            .findFirst()
            .orElseThrow(
                () -> new HttpException(410, "the claim is being deleted, or is not known yet"));
    measure(Scraper.Scope.withCurves(claim));
    return Explainer.explain(claim, scraper);
  }

  private void measure(Scraper.Scope scope) throws InterruptedException {
    for (int round = 1; ; round++) {
      long start = System.nanoTime();
      scraper.scrape(scope, Poller.Priority.FOREGROUND, ROUND);
      if (round == MAX_ROUNDS || scraper.hasRates(scope)) {
        return;
      }
      Thread.sleep(ROUND.minusNanos(System.nanoTime() - start));
    }
  }

  private static <T> List<T> pick(List<T> all, Function<T, String> uidOf, List<String> uids) {
    var byUid = new HashMap<String, T>();
    all.forEach(each -> byUid.put(uidOf.apply(each), each));
    return uids.stream().distinct().flatMap(uid -> Stream.ofNullable(byUid.get(uid))).toList();
  }

  private Route route(String path, Answer answer) {
    return new Route(
        path, MAX_BODY_BYTES, request -> bulkhead.call(() -> json(answer.to(uidsIn(request)))));
  }

  private static List<String> uidsIn(Request request) throws HttpException {
    try {
      ReportRequest body = JSON.readValue(request.body(), ReportRequest.class);
      if (body != null) {
        return body.uids();
      }
    } catch (IOException _) {
      // Its message may quote a UID.
    }
    throw new HttpException(
        400, "send {\"uids\": [...]}, with at most " + ReportRequest.MAX_UIDS + " UIDs");
  }

  private static Response json(Object value) {
    try {
      return Response.json(ReportJson.write(value));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
