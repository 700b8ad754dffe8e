package dev.memlend.operator.insight.scrape;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.operator.report.Latency;
import dev.memlend.operator.report.Traffic;
import java.io.IOException;
import java.util.Arrays;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What sidecars count, or a sum or difference of such counts. Immutable. */
public final class ReadCounters {
  public static final ReadCounters NONE = new ReadCounters(new double[Count.values().length]);

  /** One series of a sidecar's metrics. */
  public enum Count {
    LOCAL_BYTES("read_bytes_total{source=\"local\"}"),
    REMOTE_BYTES("read_bytes_total{source=\"remote\"}"),
    VOLUME_BYTES("read_bytes_total{source=\"volume\"}"),
    UNREACHABLE_BYTES("missed_bytes_total{cause=\"unreachable\"}"),
    CHANGING_BYTES("missed_bytes_total{cause=\"changing\"}"),
    WRITTEN_BYTES("missed_bytes_total{cause=\"written\"}"),
    UNVERSIONED_BYTES("missed_bytes_total{cause=\"unversioned\"}"),
    UNCLAIMED_BYTES("missed_bytes_total{cause=\"unclaimed\"}"),
    DAMAGED_BYTES("missed_bytes_total{cause=\"damaged\"}"),
    LOCAL_READS("read_seconds_count{source=\"local\"}"),
    REMOTE_READS("read_seconds_count{source=\"remote\"}"),
    VOLUME_READS("read_seconds_count{source=\"volume\"}"),
    LOCAL_SECONDS("read_seconds_sum{source=\"local\"}"),
    REMOTE_SECONDS("read_seconds_sum{source=\"remote\"}"),
    VOLUME_SECONDS("read_seconds_sum{source=\"volume\"}");

    private final String series;

    Count(String series) {
      this.series = "memlend_cache_" + series;
    }
  }

  /** A pod can answer what it likes. Beyond this, sums over pods could overflow. */
  private static final double LARGEST = 1e16;

  private static final Map<String, Count> BY_SERIES =
      Stream.of(Count.values()).collect(Collectors.toMap(count -> count.series, count -> count));

  private final double[] values;

  private ReadCounters(double[] values) {
    this.values = values;
  }

  /** From Prometheus' text format. A series that an older sidecar lacks is zero. */
  public static ReadCounters parse(byte[] metrics) throws IOException {
    ReadCounters reads = NONE;
    boolean isSidecar = false;
    for (String line : new String(metrics, UTF_8).lines().toList()) {
      int gap = line.lastIndexOf(' ');
      Count count = gap < 0 ? null : BY_SERIES.get(line.substring(0, gap));
      if (count != null) {
        reads = reads.with(count, number(count, line.substring(gap + 1)));
        isSidecar = true;
      }
    }
    if (!isSidecar) {
      throw new IOException("not a sidecar's metrics");
    }
    return reads;
  }

  private static double number(Count count, String text) throws IOException {
    try {
      double value = Double.parseDouble(text);
      if (value >= 0 && value <= LARGEST) {
        return value;
      }
    } catch (NumberFormatException _) {
      // Refused below.
    }
    throw new IOException(count.series + " is not a count");
  }

  @SuppressWarnings("EnumOrdinal") // An EnumMap would box the counts of every pod.
  public double get(Count count) {
    return values[count.ordinal()];
  }

  @SuppressWarnings("EnumOrdinal")
  public ReadCounters with(Count count, double value) {
    double[] next = values.clone();
    next[count.ordinal()] = value;
    return new ReadCounters(next);
  }

  /** These counts, and so many times the others. */
  public ReadCounters plus(double times, ReadCounters others) {
    double[] sum = new double[values.length];
    Arrays.setAll(sum, i -> values[i] + times * others.values[i]);
    return new ReadCounters(sum);
  }

  /** If a count has fallen, the sidecar has restarted and all that it counts is new. */
  public ReadCounters since(ReadCounters earlier) {
    ReadCounters growth = plus(-1, earlier);
    return Arrays.stream(growth.values).anyMatch(value -> value < 0) ? this : growth;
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
            - get(Count.CHANGING_BYTES)
            - get(Count.WRITTEN_BYTES)
            - get(Count.UNVERSIONED_BYTES)
            - get(Count.UNCLAIMED_BYTES)
            - get(Count.DAMAGED_BYTES));
  }

  public Traffic traffic() {
    return new Traffic(
        Math.round(get(Count.LOCAL_BYTES)),
        Math.round(get(Count.REMOTE_BYTES)),
        Math.round(get(Count.VOLUME_BYTES)));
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
    return other instanceof ReadCounters reads && Arrays.equals(values, reads.values);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(values);
  }
}
