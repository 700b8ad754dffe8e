package dev.memlend.operator.insight.scrape;

import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.function.LongSupplier;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Scrapes one kind of document from many agents or sidecars, and keeps their latest samples. It has
 * no thread of its own: nothing is scraped unless {@link #scrape} is called. Thread-safe.
 */
public final class Poller<T> {
  private static final Logger LOG = LoggerFactory.getLogger(Poller.class);

  /** However many viewers there are, a target is scraped no more often. */
  public static final long MIN_INTERVAL_MILLIS = 1500;

  /** A larger cluster takes several calls to go round. */
  public static final int MAX_PER_CALL = 500;

  private static final long MAX_INTERVAL_MILLIS = 30_000;
  private static final int MAX_CONCURRENT = 96;
  private static final int MAX_PENDING = 3 * MAX_PER_CALL;

  /** A sample counts for this long after it was last requested, and after scrapes start to fail. */
  private static final long FRESH_MILLIS = 10_000;

  private static final long RETENTION_MILLIS = 180_000;

  /**
   * A page of one process.
   *
   * @param uid tells apart those that had the same address
   */
  public record Target(String uid, Endpoint address, String path) {}

  /** Fetches and parses one document. */
  interface Source<T> {
    T read(Target target) throws IOException;
  }

  /** Whether a viewer has this very target open, or only the whole cluster. */
  public enum Priority {
    /** A target is scraped at a quarter of the time for which its samples have not changed. */
    BACKGROUND,
    FOREGROUND
  }

  private final class TargetState {
    final Target target;
    long requestedAt;
    long scrapedAt = Long.MIN_VALUE / 2;
    long changedAt;
    boolean failing;
    CompletableFuture<Boolean> call = CompletableFuture.completedFuture(true);
    @Nullable SampleWindow<T> window;

    TargetState(Target target, long now) {
      this.target = target;
      changedAt = now;
    }

    boolean isDue(long now, Priority priority) {
      long interval = priority == Priority.FOREGROUND ? 0 : (now - changedAt) / 4;
      return call.isDone()
          && now - scrapedAt >= Math.clamp(interval, MIN_INTERVAL_MILLIS, MAX_INTERVAL_MILLIS);
    }

    @Nullable SampleWindow<T> validWindow(long now) {
      long lifetime = failing ? FRESH_MILLIS : RETENTION_MILLIS;
      return window != null && now - window.latest().millis() <= lifetime ? window : null;
    }
  }

  private final Source<T> source;
  private final UnaryOperator<T> slim;
  private final LongSupplier millis;
  private final Semaphore permits = new Semaphore(MAX_CONCURRENT, true);
  private final Map<Target, TargetState> states = new HashMap<>();
  private int pending;

  /** {@code slim} is as in {@link SampleWindow#then}. */
  Poller(Source<T> source, UnaryOperator<T> slim, LongSupplier millis) {
    this.source = source;
    this.slim = slim;
    this.millis = millis;
  }

  /** Scrapes those that are due, the longest waiting first. Completes when all have ended. */
  synchronized CompletableFuture<Void> scrape(List<Target> targets, Priority priority) {
    long now = millis.getAsLong();
    var requested = new ArrayList<TargetState>();
    for (Target target : targets) {
      TargetState state = states.computeIfAbsent(target, _ -> new TargetState(target, now));
      state.requestedAt = now;
      requested.add(state);
    }
    // Background scrapes leave room for foreground ones.
    int room = (priority == Priority.FOREGROUND ? MAX_PENDING : MAX_PER_CALL) - pending;
    requested.stream()
        .distinct()
        .filter(state -> state.isDue(now, priority))
        .sorted(Comparator.comparingLong(state -> state.scrapedAt))
        .limit(Math.clamp(room, 0, MAX_PER_CALL))
        .toList()
        .forEach(state -> start(state, now));
    return CompletableFuture.allOf(
        requested.stream()
            .map(state -> state.call)
            .filter(call -> !call.isDone())
            .toArray(CompletableFuture<?>[]::new));
  }

  /** Empty unless the target has answered lately, and was requested lately. */
  synchronized Optional<SampleWindow<T>> windowOf(Target target) {
    long now = millis.getAsLong();
    TargetState state = states.get(target);
    return state == null || now - state.requestedAt > FRESH_MILLIS
        ? Optional.empty()
        : Optional.ofNullable(state.validWindow(now));
  }

  /**
   * Whether each target has a current rate or is failing, so that another scrape would add nothing.
   */
  synchronized boolean hasRates(List<Target> targets) {
    long since = millis.getAsLong() - FRESH_MILLIS;
    return targets.stream()
        .map(states::get)
        .allMatch(
            state ->
                state != null
                    && (state.failing
                        || (state.window != null
                            && state.window.hasRate()
                            && state.window.previous().millis() >= since)));
  }

  synchronized void evictUnused() {
    long now = millis.getAsLong();
    states.values().removeIf(state -> now - state.requestedAt > RETENTION_MILLIS);
  }

  private void start(TargetState state, long now) {
    var call = new CompletableFuture<Boolean>();
    state.call = call;
    state.scrapedAt = now;
    pending++;
    Thread.startVirtualThread(
        () -> {
          T answer = null;
          try {
            answer = answerOf(state.target);
          } finally {
            record(state, answer);
            call.complete(true);
          }
        });
  }

  private @Nullable T answerOf(Target target) {
    permits.acquireUninterruptibly();
    try {
      return source.read(target);
    } catch (IOException | IllegalArgumentException e) {
      LOG.debug("No report from {}: {}", target.address, e.getClass().getName());
      return null;
    } finally {
      permits.release();
    }
  }

  private synchronized void record(TargetState state, @Nullable T answer) {
    long now = millis.getAsLong();
    pending--;
    if (answer != null) {
      var sample = new SampleWindow.Sample<>(now, answer);
      SampleWindow<T> before = state.validWindow(now);
      if (before == null || !before.latest().value().equals(answer)) {
        state.changedAt = now;
      }
      state.window = before == null ? SampleWindow.of(sample) : before.then(sample, slim);
    }
    state.failing = answer == null;
  }
}
