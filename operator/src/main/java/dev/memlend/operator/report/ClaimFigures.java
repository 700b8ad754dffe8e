package dev.memlend.operator.report;

import dev.memlend.protocol.Savings;
import org.jspecify.annotations.Nullable;

/**
 * One claim's memory and reads. Reads are counted by its running pods, and are null if none of them
 * has been heard from.
 *
 * @param pods those that name the claim; {@code podsMeasured} of them were heard from
 * @param total since those pods started
 * @param hitRatio from 0 to 1, of the bytes that were read in the period
 * @param cause the main reason for misses, if at least 5% of reads miss
 * @param period null from a 0.2.0 operator, as are the rest
 * @param inPeriod what the pods read in it; null if the hit ratio is the agents'
 * @param savings of its running pods and those that have ended
 * @param warmth null if it has not been warmed
 */
public record ClaimFigures(
    String namespace,
    String name,
    long askedBytes,
    long grantedBytes,
    long usedBytes,
    int donors,
    int pods,
    int podsMeasured,
    @Nullable Traffic perSecond,
    @Nullable Traffic total,
    @Nullable Double hitRatio,
    Latency latency,
    @Nullable Cause cause,
    @Nullable Period period,
    @Nullable Traffic inPeriod,
    @Nullable Savings savings,
    @Nullable Warmth warmth) {

  /** The size of the files that warm-ups read, and the most of it that can still be cached. */
  public record Warmth(long totalBytes, long cachedBytes) {}
}
