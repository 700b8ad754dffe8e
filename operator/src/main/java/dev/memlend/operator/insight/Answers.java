package dev.memlend.operator.insight;

import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.memlend.operator.https.Gate;
import dev.memlend.operator.https.Refusal;
import dev.memlend.operator.https.Request;
import dev.memlend.operator.https.Response;
import dev.memlend.operator.https.Route;
import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.Explanation;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.operator.report.Question;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Answers {@link Question}s, about nothing but the resources whose UIDs they give. */
final class Answers {
  private static final JsonMapper JSON = new JsonMapper();
  private static final int MAX_BODY_BYTES = 1 << 20;

  /** A rate takes two rounds. A large cluster gets more, and is then answered as far as known. */
  private static final int MOST_ROUNDS = 4;

  private static final Duration ROUND = Duration.ofMillis(Poller.SHORTEST_PAUSE_MILLIS + 100);

  private interface Answer {
    Object to(List<String> uids) throws Refusal, InterruptedException;
  }

  private final Supplier<Inventory> inventory;
  private final Probes probes;
  private final Gate gate = new Gate(8, "reports");

  Answers(Supplier<Inventory> inventory, Probes probes) {
    this.inventory = inventory;
    this.probes = probes;
  }

  List<Route> routes() {
    return List.of(
        route(Question.NODES_PATH, this::nodes),
        route(Question.CLAIMS_PATH, this::claims),
        route(Question.EXPLAIN_PATH, this::explanation));
  }

  private List<NodeFigures> nodes(List<String> uids) throws InterruptedException {
    var nodes = pick(inventory.get().nodes(), Inventory.Node::uid, uids);
    measure(Probes.Scope.of(nodes, List.of()));
    return nodes.stream().map(node -> Figures.of(node, probes.of(node).orElse(null))).toList();
  }

  private List<ClaimFigures> claims(List<String> uids) throws InterruptedException {
    var claims = pick(inventory.get().claims(), Inventory.Claim::uid, uids);
    measure(Probes.Scope.of(List.of(), claims));
    return claims.stream().map(claim -> Figures.of(Evidence.gather(claim, probes))).toList();
  }

  private Explanation explanation(List<String> uids) throws Refusal, InterruptedException {
    if (uids.size() != 1) {
      throw new Refusal(400, "give the UID of one claim, not " + uids.size());
    }
    Inventory.Claim claim =
        pick(inventory.get().claims(), Inventory.Claim::uid, uids).stream()
            .findFirst()
            .orElseThrow(() -> new Refusal(410, "the claim is being deleted, or is not known yet"));
    measure(Probes.Scope.withCurves(claim));
    return Explainer.explain(Evidence.gather(claim, probes), probes.curveOf(claim));
  }

  private void measure(Probes.Scope scope) throws InterruptedException {
    for (int round = 1; ; round++) {
      long start = System.nanoTime();
      probes.ask(scope, Poller.Interest.KEEN, ROUND);
      if (round == MOST_ROUNDS || probes.isSettled(scope)) {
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
    return new Route() {
      @Override
      public String path() {
        return path;
      }

      @Override
      public int maxBodyBytes() {
        return MAX_BODY_BYTES;
      }

      @Override
      public Response answer(Request request) throws Refusal, InterruptedException {
        return gate.pass(() -> json(answer.to(uidsIn(request))));
      }
    };
  }

  private static List<String> uidsIn(Request request) throws Refusal {
    try {
      Question question = JSON.readValue(request.body(), Question.class);
      if (question != null) {
        return question.uids();
      }
    } catch (IOException _) {
      // Its message may quote a UID.
    }
    throw new Refusal(400, "send {\"uids\": [...]}, with at most " + Question.MAX_UIDS + " UIDs");
  }

  private static Response json(Object value) {
    try {
      return Response.json(JSON.writeValueAsBytes(value));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
