package dev.memlend.operator.placement;

import static java.util.Objects.requireNonNull;

import dev.memlend.operator.credentials.Credentials;
import dev.memlend.operator.https.Refusal;
import dev.memlend.operator.https.Request;
import dev.memlend.operator.https.Response;
import dev.memlend.operator.https.Route;
import dev.memlend.operator.pool.Pool;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.PlacementRequest;
import dev.memlend.protocol.VerifyingKey;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/** Answers {@link PlacementRequest}s. */
public final class PlacementService implements Route {
  private static final int MAX_BODY_BYTES = 4 << 10;

  /**
   * A request that waits for other terms than these. The server's connections bound their number.
   */
  private record Poll(Caller caller, Terms known, CountDownLatch changed) {}

  private final Caller.Source callers;
  private final Supplier<Pool> pool;
  private final Supplier<Credentials> credentials;
  private final InstantSource clock;
  private final Duration longestWait;
  private final Map<CountDownLatch, Poll> polls = new ConcurrentHashMap<>();

  public PlacementService(
      Caller.Source callers,
      Supplier<Pool> pool,
      Supplier<Credentials> credentials,
      InstantSource clock,
      Duration longestWait) {
    this.callers = callers;
    this.pool = pool;
    this.credentials = credentials;
    this.clock = clock;
    this.longestWait = longestWait;
  }

  @Override
  public String path() {
    return PlacementRequest.PATH;
  }

  @Override
  public int maxBodyBytes() {
    return MAX_BODY_BYTES;
  }

  @Override
  public Response answer(Request request) throws Refusal, InterruptedException {
    String token =
        request
            .bearerToken()
            .orElseThrow(() -> new Refusal(401, "send the pod's token as 'Authorization: Bearer'"));
    PlacementRequest asked;
    try {
      asked = PlacementRequest.fromJson(request.body());
    } catch (MalformedException e) {
      throw new Refusal(400, requireNonNull(e.getMessage()));
    }
    // From before the token's review, so that the answer comes when the sidecar expects it.
    long deadline = System.nanoTime() + longestWait.toNanos();
    Caller caller = callers.identify(token);
    while (true) {
      Credentials keys = credentials.get();
      Terms terms =
          Terms.of(
              caller,
              offerFor(caller, pool.get()),
              keys.issuer().verifyingKey(),
              asked.holder(),
              clock.instant());
      if (!terms.revision().equals(asked.knownRevision())) {
        return Response.json(terms.toPlacement(keys).toJson());
      }
      if (!awaitChange(new Poll(caller, terms, new CountDownLatch(1)), deadline)) {
        return Response.noContent();
      }
    }
  }

  /** Wakes only the requests whose answer has changed. Call it after the pool or the keys have. */
  public void wakeOutdated(Pool changed) {
    VerifyingKey issuer = credentials.get().issuer().verifyingKey();
    polls.values().forEach(poll -> wakeIfOutdated(poll, changed, issuer));
  }

  private boolean awaitChange(Poll poll, long deadline) throws InterruptedException {
    polls.put(poll.changed, poll);
    try {
      // A change may have come before the poll was listed.
      wakeIfOutdated(poll, pool.get(), credentials.get().issuer().verifyingKey());
      return poll.changed.await(deadline - System.nanoTime(), TimeUnit.NANOSECONDS);
    } finally {
      polls.remove(poll.changed);
    }
  }

  private static void wakeIfOutdated(Poll poll, Pool pool, VerifyingKey issuer) {
    if (!poll.known.offer().equals(offerFor(poll.caller, pool))
        || !poll.known.issuer().equals(issuer)) {
      poll.changed.countDown();
    }
  }

  private static Optional<Offer> offerFor(Caller caller, Pool pool) {
    return Offer.of(pool, caller.namespace(), caller.claim())
        .map(offer -> caller.isWarming() ? offer.forWarming() : offer);
  }
}
