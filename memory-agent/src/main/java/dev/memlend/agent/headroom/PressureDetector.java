package dev.memlend.agent.headroom;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Tells whether the tasks under one memory limit are short of memory that the agent could give
 * back. The signs are refaults (file pages that are read again after the kernel evicted them) and
 * stalls. They count only while that very limit makes the kernel reclaim, and not if they come from
 * a self-limited group, which thrashes within a lower limit of its own: nothing that the agent
 * frees would help it.
 */
final class PressureDetector {
  /** 8 MiB a second, in 4 KiB pages. */
  private static final double REFAULTS_PER_SECOND = 2048;

  private static final double STALLED_SHARE = 0.1;
  private static final int SAMPLES_PER_SEARCH = 10;
  private static final int MAX_GROUPS_SEARCHED = 4096;

  private record Sample(long nanos, long refaults, long stalledMicros) {}

  private final Cgroup group;
  private final Path proc;

  /** Descendants at their own limits, with their refaults at the last sample. */
  private final Map<Cgroup, Long> selfLimited = new HashMap<>();

  private @Nullable Sample last;
  private long lastReclaims;
  private int pressuredSamples;

  PressureDetector(Cgroup group, Path proc) {
    this.group = group;
    this.proc = proc;
  }

  /**
   * Judges the time since the last call, if the kernel was reclaiming then too.
   *
   * @param reclaims any count that rises when the limit makes the kernel reclaim
   */
  boolean sample(long nanos, long reclaims) throws IOException {
    if (reclaims == lastReclaims) {
      last = null;
      return false;
    }
    lastReclaims = reclaims;
    var before = last;
    var now = new Sample(nanos, group.refaults(), group.stalledMicros(proc));
    last = now;
    long selfLimitedRefaults = selfLimitedRefaults();
    if (before == null || !isUnderPressure(before, now, selfLimitedRefaults)) {
      pressuredSamples = 0;
      return false;
    }
    // The search is slow, so it only confirms pressure. A new find voids this sample.
    boolean inconclusive = pressuredSamples++ % SAMPLES_PER_SEARCH == 0 && findNewlySelfLimited();
    return !inconclusive;
  }

  private static boolean isUnderPressure(Sample before, Sample now, long selfLimitedRefaults) {
    double seconds = (now.nanos() - before.nanos()) / 1e9;
    double noticeable = REFAULTS_PER_SECOND * seconds;
    // Counters are not read at one instant, so a share of the self-limited refaults is allowed for.
    if (now.refaults() - before.refaults() - 1.25 * selfLimitedRefaults > noticeable) {
      return true;
    }
    // Stalls cannot be subtracted, so they count only when no self-limited group explains them.
    return selfLimitedRefaults < noticeable / 8
        && (now.stalledMicros() - before.stalledMicros()) / 1e6 > STALLED_SHARE * seconds;
  }

  private long selfLimitedRefaults() {
    long sum = 0;
    for (var each = selfLimited.entrySet().iterator(); each.hasNext(); ) {
      var entry = each.next();
      try {
        long refaults = entry.getKey().refaults();
        sum += refaults - entry.setValue(refaults);
      } catch (IOException groupHasEnded) {
        each.remove();
      }
    }
    return sum;
  }

  private boolean findNewlySelfLimited() throws IOException {
    var found = new HashMap<Cgroup, Long>();
    var queue = new ArrayDeque<>(group.children());
    for (int seen = 0; seen < MAX_GROUPS_SEARCHED && !queue.isEmpty(); seen++) {
      var next = queue.remove();
      try {
        long limit = next.limitBytes();
        if (limit != Cgroup.UNLIMITED && next.usageBytes() >= limit * 0.9) {
          found.put(next, next.refaults());
        } else {
          queue.addAll(next.children());
        }
      } catch (IOException groupHasEnded) {
        found.remove(next);
      }
    }
    boolean anyNew = !selfLimited.keySet().containsAll(found.keySet());
    selfLimited.keySet().retainAll(found.keySet());
    found.forEach(selfLimited::putIfAbsent);
    return anyNew;
  }
}
