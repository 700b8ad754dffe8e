package dev.memlend.agent;

import dev.memlend.crds.ClaimUsage;
import dev.memlend.crds.DonorStatus;
import dev.memlend.crds.Sizes;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Decides when a changed status is worth a write, each of which costs etcd the whole object. */
final class StatusDamping {
  static final Duration NOTABLE_CHANGE = Duration.ofSeconds(10);
  static final Duration SLIGHT_CHANGE = Duration.ofMinutes(5);

  private static final double NOTABLE_SHARE = 0.1;
  private static final double NOTABLE_HIT_RATIO = 0.05;

  private StatusDamping() {}

  static boolean isDue(@Nullable DonorStatus written, DonorStatus next, Duration sinceWrite) {
    if (written == null || isUrgent(written, next)) {
      return true;
    }
    return !written.equals(next)
        && sinceWrite.compareTo(isNotable(written, next) ? NOTABLE_CHANGE : SLIGHT_CHANGE) >= 0;
  }

  /** Rounds a time down to one for which {@link #isDue} gives the same answers. */
  static Duration longestWaitWithin(Duration sinceWrite) {
    if (sinceWrite.compareTo(SLIGHT_CHANGE) >= 0) {
      return SLIGHT_CHANGE;
    }
    return sinceWrite.compareTo(NOTABLE_CHANGE) >= 0 ? NOTABLE_CHANGE : Duration.ZERO;
  }

  /** What the operator must act on, or waits for. */
  private static boolean isUrgent(DonorStatus written, DonorStatus next) {
    return next.observedGeneration() != written.observedGeneration()
        || !next.endpoint().equals(written.endpoint())
        || !activeClaims(next).equals(activeClaims(written))
        || !next.conditions().equals(written.conditions())
        || Sizes.bytes(next.lendable()) < Sizes.bytes(written.lendable())
        || (next.pressure() == DonorStatus.Pressure.RECLAIMING
            && written.pressure() != next.pressure());
  }

  private static List<String> activeClaims(DonorStatus status) {
    return status.usage().stream().filter(each -> !each.idle()).map(ClaimUsage::uid).toList();
  }

  private static boolean isNotable(DonorStatus written, DonorStatus next) {
    if (next.pressure() != written.pressure()
        || differs(Sizes.bytes(written.lendable()), Sizes.bytes(next.lendable()))
        || differs(Sizes.bytes(written.lent()), Sizes.bytes(next.lent()))
        || written.usage().size() != next.usage().size()) {
      return true;
    }
    return IntStream.range(0, next.usage().size())
        .anyMatch(i -> differs(written.usage().get(i), next.usage().get(i)));
  }

  private static boolean differs(ClaimUsage written, ClaimUsage next) {
    return !written.uid().equals(next.uid())
        || differs(written.usedBytes(), next.usedBytes())
        || Math.abs(hitRatio(written) - hitRatio(next)) >= NOTABLE_HIT_RATIO;
  }

  private static boolean differs(long written, long next) {
    return Math.abs(next - written) > NOTABLE_SHARE * written;
  }

  private static double hitRatio(ClaimUsage usage) {
    return (double) usage.hits() / Math.max(1, usage.hits() + usage.misses());
  }
}
