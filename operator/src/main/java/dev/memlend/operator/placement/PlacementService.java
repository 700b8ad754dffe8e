package dev.memlend.operator.placement;

import static java.util.Objects.requireNonNull;

import dev.memlend.operator.credentials.OperatorSecret;
import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.http.Request;
import dev.memlend.operator.http.Response;
import dev.memlend.operator.http.Route;
import dev.memlend.operator.pool.Pool;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.PlacementRequest;
import dev.memlend.protocol.VerifyingKey;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/** Answers {@link PlacementRequest}s. */
public final class PlacementService {
  private static final int MAX_BODY_BYTES = 4 << 10;

  /**
   * A request that waits until its inputs differ from the known ones. The server's connections
   * bound their number.
   */
  private record Poll(CacheScope scope, PlacementInputs known, CountDownLatch changed) {}

  private final Caller.Source callers;
  private final Supplier<Pool> pool;
  private final Supplier<OperatorSecret> secret;
  private final InstantSource clock;
  private final Duration longestWait;
  private final Map<CountDownLatch, Poll> polls = new ConcurrentHashMap<>();

  public PlacementService(
      Caller.Source callers,
      Supplier<Pool> pool,
      Supplier<OperatorSecret> secret,
      InstantSource clock,
      Duration longestWait) {
    this.callers = callers;
    this.pool = pool;
    this.secret = secret;
    this.clock = clock;
    this.longestWait = longestWait;
  }

  public Route route() {
    return new Route(PlacementRequest.PATH, MAX_BODY_BYTES, this::answer);
  }

  public Response answer(Request request) throws HttpException, InterruptedException {
    String token =
        request
            .bearerToken()
            .orElseThrow(
                () -> new HttpException(401, "send the pod's token as 'Authorization: Bearer'"));
    PlacementRequest asked;
    try {
      asked = PlacementRequest.fromJson(request.body());
    } catch (MalformedException e) {
      throw new HttpException(400, requireNonNull(e.getMessage()));
    }
    // From before the token's review, so that the answer comes when the sidecar expects it.
    long deadline = System.nanoTime() + longestWait.toNanos();
    var scope = new CacheScope(callers.identify(token), asked.volume());
    while (true) {
      OperatorSecret current = secret.get();
      PlacementInputs inputs =
          PlacementInputs.of(
              scope, pool.get(), current.issuer().verifyingKey(), asked.holder(), clock.instant());
      if (!inputs.revision().equals(asked.knownRevision())) {
        return Response.json(inputs.toPlacement(current).toJson());
      }
      if (!awaitChange(new Poll(scope, inputs, new CountDownLatch(1)), deadline)) {
        return Response.noContent();
      }
    }
  }

  /** Wakes only the requests whose answer has changed. Call it after the pool or the keys have. */
  public void wakeOutdated(Pool changed) {
    VerifyingKey issuer = secret.get().issuer().verifyingKey();
    polls.values().forEach(poll -> wakeIfOutdated(poll, changed, issuer));
  }

  private boolean awaitChange(Poll poll, long deadline) throws InterruptedException {
    polls.put(poll.changed, poll);
    try {
      // A change may have come before the poll was listed.
      wakeIfOutdated(poll, pool.get(), secret.get().issuer().verifyingKey());
      return poll.changed.await(deadline - System.nanoTime(), TimeUnit.NANOSECONDS);
    } finally {
      polls.remove(poll.changed);
    }
  }

  private static void wakeIfOutdated(Poll poll, Pool pool, VerifyingKey issuer) {
    if (!poll.known.claimPlacement().equals(poll.scope.placementIn(pool))
        || !poll.known.issuer().equals(issuer)) {
      poll.changed.countDown();
    }
  }
}
