package dev.memlend.operator.insight;

import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.net.URI;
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
 * Asks many agents or sidecars for one kind of page, and remembers their answers. It has no thread
 * of its own: nothing is asked unless {@link #ask} is called. Thread-safe.
 */
final class Poller<T> {
  private static final Logger LOG = LoggerFactory.getLogger(Poller.class);

  /** However many look, a target is asked no more often. */
  static final long SHORTEST_PAUSE_MILLIS = 1500;

  /** A larger cluster takes several calls to go round. */
  static final int MOST_PER_CALL = 500;

  private static final long LONGEST_PAUSE_MILLIS = 30_000;
  private static final int MOST_AT_ONCE = 96;
  private static final int MOST_PENDING = 3 * MOST_PER_CALL;

  /** Answers count while someone has looked this lately, and outlast failures for as long. */
  private static final long ATTENTION_MILLIS = 10_000;

  private static final long MEMORY_MILLIS = 180_000;

  /**
   * A page of one process.
   *
   * @param uid tells apart those that had the same address
   */
  record Target(String uid, Endpoint address, String path) {}

  /** Reads an answer. */
  interface Parser<T> {
    T parse(byte[] page) throws IOException;
  }

  /** How closely someone looks. */
  enum Interest {
    /** A target whose answers do not change is asked less and less often. */
    PASSING,
    KEEN
  }

  private final class Track {
    final Target target;
    long wantedAt;
    long askedAt = Long.MIN_VALUE / 2;
    long changedAt;
    boolean failing;
    CompletableFuture<Boolean> call = CompletableFuture.completedFuture(true);
    @Nullable Readings<T> readings;

    Track(Target target, long now) {
      this.target = target;
      changedAt = now;
    }

    boolean isDue(long now, Interest interest) {
      long patience = interest == Interest.KEEN ? 0 : (now - changedAt) / 4;
      return call.isDone()
          && now - askedAt >= Math.clamp(patience, SHORTEST_PAUSE_MILLIS, LONGEST_PAUSE_MILLIS);
    }

    @Nullable Readings<T> validReadings(long now) {
      long lifetime = failing ? ATTENTION_MILLIS : MEMORY_MILLIS;
      return readings != null && now - readings.latest().millis() <= lifetime ? readings : null;
    }
  }

  private final Fetch fetch;
  private final Parser<T> parser;
  private final UnaryOperator<T> slim;
  private final LongSupplier millis;
  private final Semaphore places = new Semaphore(MOST_AT_ONCE, true);
  private final Map<Target, Track> tracks = new HashMap<>();
  private int pending;

  /** {@code slim} is as in {@link Readings#then}. */
  Poller(Fetch fetch, Parser<T> parser, UnaryOperator<T> slim, LongSupplier millis) {
    this.fetch = fetch;
    this.parser = parser;
    this.slim = slim;
    this.millis = millis;
  }

  /** Asks those that are due, the longest waiting first. Completes when none is being asked. */
  synchronized CompletableFuture<Void> ask(List<Target> targets, Interest interest) {
    long now = millis.getAsLong();
    var wanted = new ArrayList<Track>();
    for (Target target : targets) {
      Track track = tracks.computeIfAbsent(target, _ -> new Track(target, now));
      track.wantedAt = now;
      wanted.add(track);
    }
    // A sweep leaves room for what someone is looking at.
    int room = (interest == Interest.KEEN ? MOST_PENDING : MOST_PER_CALL) - pending;
    wanted.stream()
        .distinct()
        .filter(track -> track.isDue(now, interest))
        .sorted(Comparator.comparingLong(track -> track.askedAt))
        .limit(Math.clamp(room, 0, MOST_PER_CALL))
        .toList()
        .forEach(track -> start(track, now));
    return CompletableFuture.allOf(
        wanted.stream()
            .map(track -> track.call)
            .filter(call -> !call.isDone())
            .toArray(CompletableFuture<?>[]::new));
  }

  /** Empty unless the target has answered lately, and someone is looking. */
  synchronized Optional<Readings<T>> readingsOf(Target target) {
    long now = millis.getAsLong();
    Track track = tracks.get(target);
    return track == null || now - track.wantedAt > ATTENTION_MILLIS
        ? Optional.empty()
        : Optional.ofNullable(track.validReadings(now));
  }

  /** Whether asking again would tell nothing more of the present: each has a rate, or fails. */
  synchronized boolean isSettled(List<Target> targets) {
    long since = millis.getAsLong() - ATTENTION_MILLIS;
    return targets.stream()
        .map(tracks::get)
        .allMatch(
            track ->
                track != null
                    && (track.failing
                        || (track.readings != null
                            && track.readings.hasRate()
                            && track.readings.previous().millis() >= since)));
  }

  synchronized void forgetUnwanted() {
    long now = millis.getAsLong();
    tracks.values().removeIf(track -> now - track.wantedAt > MEMORY_MILLIS);
  }

  private void start(Track track, long now) {
    var call = new CompletableFuture<Boolean>();
    track.call = call;
    track.askedAt = now;
    pending++;
    Thread.startVirtualThread(
        () -> {
          T answer = null;
          try {
            answer = answerOf(track.target);
          } finally {
            record(track, answer);
            call.complete(true);
          }
        });
  }

  private @Nullable T answerOf(Target target) {
    places.acquireUninterruptibly();
    try {
      return parser.parse(fetch.get(URI.create("http://" + target.address + target.path)));
    } catch (IOException | IllegalArgumentException e) {
      LOG.debug("No report from {}: {}", target.address, e.getClass().getName());
      return null;
    } finally {
      places.release();
    }
  }

  private synchronized void record(Track track, @Nullable T answer) {
    long now = millis.getAsLong();
    pending--;
    if (answer != null) {
      var sample = new Readings.Sample<>(now, answer);
      Readings<T> before = track.validReadings(now);
      if (before == null || !before.latest().value().equals(answer)) {
        track.changedAt = now;
      }
      track.readings = before == null ? Readings.of(sample) : before.then(sample, slim);
    }
    track.failing = answer == null;
  }
}
