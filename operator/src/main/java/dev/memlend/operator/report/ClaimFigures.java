package dev.memlend.operator.report;

import org.jspecify.annotations.Nullable;

/**
 * One claim's memory and reads. Reads are counted by its running pods, and are null if none of them
 * has been heard from.
 *
 * @param pods those that name the claim; {@code podsMeasured} of them were heard from
 * @param total since those pods started
 * @param hitRatio from 0 to 1, of the bytes that {@link Explanation#period} describes
 * @param cause the main reason for misses, if at least 5% of reads miss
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
    @Nullable Cause cause) {}
