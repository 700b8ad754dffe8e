package dev.memlend.operator.insight.scrape;

import dev.memlend.operator.report.Latency;
import dev.memlend.operator.report.Traffic;
import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.Savings;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What sidecars count, or a sum or difference of such counts. Immutable. */
public final class ReadCounters {
  public static final ReadCounters NONE =
      new ReadCounters(new double[Count.values().length], BypassedAgents.NONE);

  /** One figure of a sidecar's stats. */
  public enum Count {
    LOCAL_BYTES(stats -> stats.local().bytes()),
    REMOTE_BYTES(stats -> stats.remote().bytes()),
    VOLUME_BYTES(stats -> stats.volume().bytes()),
    UNREACHABLE_BYTES(stats -> stats.missed("unreachable")),
    BYPASSED_BYTES(stats -> stats.missed("bypassed")),
    CHANGING_BYTES(stats -> stats.missed("changing")),
    WRITTEN_BYTES(stats -> stats.missed("written")),
    UNVERSIONED_BYTES(stats -> stats.missed("unversioned")),
    UNCLAIMED_BYTES(stats -> stats.missed("unclaimed")),
    DAMAGED_BYTES(stats -> stats.missed("damaged")),
    LOCAL_READS(stats -> stats.local().reads()),
    REMOTE_READS(stats -> stats.remote().reads()),
    VOLUME_READS(stats -> stats.volume().reads()),
    LOCAL_SECONDS(stats -> stats.local().seconds()),
    REMOTE_SECONDS(stats -> stats.remote().seconds()),
    VOLUME_SECONDS(stats -> stats.volume().seconds()),
    COLD_PAGES(stats -> stats.absences().getOrDefault("cold", 0L)),
    EVICTED_PAGES(stats -> stats.absences().getOrDefault("evicted", 0L)),
    RECLAIMED_PAGES(stats -> stats.absences().getOrDefault("reclaimed", 0L)),
    SPARED_CALLS(stats -> stats.savings().calls()),
    SAVED_SECONDS(stats -> stats.savings().seconds());

    @SuppressWarnings("ImmutableEnumChecker") // The functions are pure.
    private final Function<CacheStats, Number> figure;

    Count(Function<CacheStats, Number> figure) {
      this.figure = figure;
    }
  }

  /** These can fall without a restart. */
  private static final Set<Count> ESTIMATES = EnumSet.of(Count.SPARED_CALLS, Count.SAVED_SECONDS);

  private final double[] values;
  private final BypassedAgents bypassed;

  private ReadCounters(double[] values, BypassedAgents bypassed) {
    this.values = values;
    this.bypassed = bypassed;
  }

  public static ReadCounters of(CacheStats stats) {
    return new ReadCounters(
        Stream.of(Count.values())
            .mapToDouble(count -> count.figure.apply(stats).doubleValue())
            .toArray(),
        BypassedAgents.of(stats.agentBypassedBytes()));
  }

  @SuppressWarnings("EnumOrdinal") // An EnumMap would box the counts of every pod.
  public double get(Count count) {
    return values[count.ordinal()];
  }

  @SuppressWarnings("EnumOrdinal")
  public ReadCounters with(Count count, double value) {
    double[] next = values.clone();
    next[count.ordinal()] = value;
    return new ReadCounters(next, bypassed);
  }

  /** These counts, and so many times the others. */
  public ReadCounters plus(double times, ReadCounters others) {
    double[] sum = new double[values.length];
    Arrays.setAll(sum, i -> values[i] + times * others.values[i]);
    return new ReadCounters(sum, bypassed.plus(times, others.bypassed));
  }

  /** If a count has fallen, the sidecar has restarted and all that it counts is new. */
  public ReadCounters since(ReadCounters earlier) {
    ReadCounters growth = plus(-1, earlier);
    return Stream.of(Count.values())
            .anyMatch(count -> !ESTIMATES.contains(count) && growth.get(count) < 0)
        ? this
        : growth;
  }

  public double allBytes() {
    return get(Count.LOCAL_BYTES) + get(Count.REMOTE_BYTES) + get(Count.VOLUME_BYTES);
  }

  /** The bytes that an agent was asked for, and did not have. */
  public double absentBytes() {
    return Math.max(
        0,
        get(Count.VOLUME_BYTES)
            - get(Count.UNREACHABLE_BYTES)
            - get(Count.BYPASSED_BYTES)
            - get(Count.CHANGING_BYTES)
            - get(Count.WRITTEN_BYTES)
            - get(Count.UNVERSIONED_BYTES)
            - get(Count.UNCLAIMED_BYTES)
            - get(Count.DAMAGED_BYTES));
  }

  /** The agents that account for most of the bypassed bytes, the largest part first. */
  public List<String> slowAgents() {
    return bypassed.slowest();
  }

  public Traffic traffic() {
    return new Traffic(
        Math.round(get(Count.LOCAL_BYTES)),
        Math.round(get(Count.REMOTE_BYTES)),
        Math.round(get(Count.VOLUME_BYTES)));
  }

  public Savings savings() {
    return new Savings(
        get(Count.SAVED_SECONDS), Math.round(get(Count.SPARED_CALLS)), traffic().sparedBytes());
  }

  public Latency latency() {
    return new Latency(
        mean(Count.LOCAL_SECONDS, Count.LOCAL_READS),
        mean(Count.REMOTE_SECONDS, Count.REMOTE_READS),
        mean(Count.VOLUME_SECONDS, Count.VOLUME_READS));
  }

  private @Nullable Double mean(Count seconds, Count reads) {
    return get(reads) >= 1 ? get(seconds) / get(reads) : null;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof ReadCounters reads
        && Arrays.equals(values, reads.values)
        && bypassed.equals(reads.bypassed);
  }

  @Override
  public int hashCode() {
    return 31 * Arrays.hashCode(values) + bypassed.hashCode();
  }
}
