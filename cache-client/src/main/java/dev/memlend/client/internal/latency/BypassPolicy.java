package dev.memlend.client.internal.latency;

import dev.memlend.protocol.Backoff;
import dev.memlend.protocol.PageKey;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Decides when to <em>bypass</em> one agent, which is to read its pages from the volume, and how
 * long to wait for it otherwise. It makes no call and reads no clock. Thread-safe.
 *
 * <p>A volume's latency depends on its load, so only reading it shows what a bypass would cost.
 * When the agent looks the slower, one read goes to the volume as a <em>trial</em>. The bypass then
 * lasts for as long as it has saved time. Trials grow rarer while they lead nowhere, and that also
 * keeps pods which share a volume from crowding onto it and off it in turn.
 */
public final class BypassPolicy {
  /** Where one read goes. */
  public enum Route {
    AGENT,
    VOLUME,
    /** And the agent is to be probed, since no read shows its latency now. */
    VOLUME_WITH_PROBE
  }

  private static final Backoff TRIALS = new Backoff(Duration.ofSeconds(1), Duration.ofSeconds(64));
  private static final long PROBE_PERIOD_NANOS = Duration.ofMillis(200).toNanos();

  private static final long LATELY_NANOS = Duration.ofSeconds(1).toNanos();

  /** What has been saved pays for a volume's stalls, but only for short ones. */
  private static final long MAX_SAVED_NANOS = Duration.ofMillis(200).toNanos();

  private static final int MAX_SAVED_READS = 32;

  /** An agent that has become so many times slower is worth a trial at once. */
  private static final int WORSENING = 4;

  private static final int TIMEOUT_FACTOR = 8;

  private record Scope(VolumeLatency volume, int sizeClass) {}

  private static final class State {
    boolean bypassing;
    boolean trialOpen;
    long savedNanos;
    Duration pause = Duration.ZERO;
    volatile long nextTrialNanos;
    volatile long agentAtTrialNanos;
    long nextProbeNanos;

    /** Whether reads have gone to the volume since it last answered one, and from when. */
    boolean awaitsVolume;

    long awaitedSinceNanos;

    boolean isTrialDue(long agentNanos, long nowNanos) {
      return agentNanos >= WORSENING * agentAtTrialNanos || nowNanos - nextTrialNanos >= 0;
    }
  }

  private final AgentLatency agent = new AgentLatency();
  private final Map<Scope, State> states = new ConcurrentHashMap<>();
  private volatile int bypassingScopes;

  /** Takes the time of a read or a probe that the agent was asked for. */
  public void noteAgentRead(int bytes, long tookNanos, long nowNanos) {
    agent.noteRead(bytes, tookNanos, nowNanos);
  }

  public Route route(VolumeLatency volume, int bytes, long nowNanos) {
    long agentNanos = agent.smoothedNanos(bytes);
    // No volume beats the first bound by enough to be worth the reads that would find it out.
    boolean looksSlower =
        agentNanos > 200_000 + 2L * bytes
            && agentNanos > withMargin(volume.bestCaseNanos(bytes, nowNanos));
    // A busy agent looks slower for long stretches, and its hits must not queue for the lock.
    if (bypassingScopes == 0
        && !(looksSlower && stateOf(volume, bytes).isTrialDue(agentNanos, nowNanos))) {
      return Route.AGENT;
    }
    synchronized (this) {
      var state = stateOf(volume, bytes);
      if (state.awaitsVolume
          && nowNanos - state.awaitedSinceNanos > state.savedNanos + agentNanos) {
        // The volume hangs, or fails its reads.
        end(state, nowNanos);
      }
      if (state.bypassing) {
        state.awaitedSinceNanos = state.awaitsVolume ? state.awaitedSinceNanos : nowNanos;
        state.awaitsVolume = true;
        if (nowNanos - state.nextProbeNanos < 0) {
          return Route.VOLUME;
        }
        state.nextProbeNanos = nowNanos + PROBE_PERIOD_NANOS;
        return Route.VOLUME_WITH_PROBE;
      }
      if (!looksSlower || !state.isTrialDue(agentNanos, nowNanos)) {
        return Route.AGENT;
      }
      state.trialOpen = true;
      state.agentAtTrialNanos = agentNanos;
      postponeTrial(state, nowNanos);
      return Route.VOLUME;
    }
  }

  /** Takes the time of a read that {@link #route} sent to the volume. */
  public synchronized void noteBypassedRead(
      VolumeLatency volume, int bytes, long tookNanos, long nowNanos) {
    var state = stateOf(volume, bytes);
    if (!state.bypassing && !state.trialOpen) {
      return;
    }
    long agentNanos = agent.smoothedNanos(bytes);
    state.trialOpen = false;
    state.awaitsVolume = false;
    state.savedNanos =
        Math.clamp(
            state.savedNanos + agentNanos - withMargin(tookNanos),
            0,
            Math.max(MAX_SAVED_NANOS, MAX_SAVED_READS * agentNanos));
    if (state.savedNanos > 0 && !state.bypassing) {
      state.bypassing = true;
      state.nextProbeNanos = nowNanos;
      bypassingScopes++;
    } else if (state.savedNanos == 0 && state.bypassing) {
      end(state, nowNanos);
    }
  }

  /** Whether reads of any size have lately gone to that volume. */
  public boolean isBypassing(VolumeLatency volume, long nowNanos) {
    if (bypassingScopes == 0) {
      return false;
    }
    synchronized (this) {
      return states.entrySet().stream()
          .filter(scope -> scope.getKey().volume.equals(volume))
          .map(Map.Entry::getValue)
          .anyMatch(state -> state.bypassing && nowNanos - state.nextProbeNanos < LATELY_NANOS);
    }
  }

  /**
   * A quick volume makes a long wait for the agent pointless, and a slow one makes it worthwhile.
   * Zero if the volume's latency is unknown.
   */
  public long timeoutNanos(VolumeLatency volume, int bytes) {
    long volumeNanos = volume.smoothedNanos(bytes);
    return volumeNanos == 0 ? 0 : TIMEOUT_FACTOR * (volumeNanos + agent.smoothedNanos(bytes));
  }

  /**
   * Whether its smallest reads have lately taken longer than that, and than a busy processor
   * explains.
   */
  public boolean isSlowerThan(long nanos) {
    return agent.smoothedNanos(1) > Math.max(nanos, 1_000_000);
  }

  /** A bypass loads the volume and caches nothing, so it has to be a tenth quicker. */
  private static long withMargin(long volumeNanos) {
    return volumeNanos + volumeNanos / 10;
  }

  private synchronized void end(State state, long nowNanos) {
    state.bypassing = false;
    state.awaitsVolume = false;
    state.savedNanos = 0;
    postponeTrial(state, nowNanos);
    bypassingScopes--;
  }

  private static void postponeTrial(State state, long nowNanos) {
    boolean longAgo = nowNanos - state.nextTrialNanos > TRIALS.longest().toNanos();
    state.pause = longAgo ? TRIALS.first() : TRIALS.after(state.pause);
    long half = state.pause.toNanos() / 2;
    // With jitter, so that pods which left a volume together do not come back together.
    state.nextTrialNanos = nowNanos + half + Math.floorMod(PageKey.mix(nowNanos), half);
  }

  private State stateOf(VolumeLatency volume, int bytes) {
    return states.computeIfAbsent(new Scope(volume, SizeClass.of(bytes)), _ -> new State());
  }
}
