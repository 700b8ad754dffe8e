package dev.memlend.sidecar.savings;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.DoubleAdder;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;

/**
 * A number of calls, with the bytes and the time of them all.
 *
 * @param typicalNanos the geometric mean, which the few calls that wait for a processor hardly move
 */
record Tally(long count, long bytes, long nanos, long typicalNanos) {
  static final Tally NONE = new Tally(0, 0, 0);

  /** Of calls that took alike. */
  Tally(long count, long bytes, long nanos) {
    this(count, bytes, nanos, count == 0 ? 0 : nanos / count);
  }

  /** Adds up calls. Thread-safe. */
  static final class Adder {
    /** A volume that hangs once would otherwise outweigh everything else. */
    private static final long LONGEST_NANOS = Duration.ofSeconds(1).toNanos();

    private final LongAdder count = new LongAdder();
    private final LongAdder bytes = new LongAdder();
    private final LongAdder nanos = new LongAdder();
    private final DoubleAdder logarithms = new DoubleAdder();

    void add(long length, long tookNanos) {
      count.increment();
      bytes.add(length);
      nanos.add(Math.min(tookNanos, LONGEST_NANOS));
      logarithms.add(Math.log((double) Math.clamp(tookNanos, 1, LONGEST_NANOS)));
    }

    Tally sum() {
      long calls = count.sum();
      return new Tally(
          calls,
          bytes.sum(),
          nanos.sum(),
          calls == 0 ? 0 : Math.round(Math.exp(logarithms.sum() / calls)));
    }

    static List<Adder> several(int count) {
      return Stream.generate(Adder::new).limit(count).toList();
    }

    static List<Tally> sums(List<Adder> all) {
      return all.stream().map(Adder::sum).toList();
    }
  }

  double meanBytes() {
    return (double) bytes / count;
  }

  double meanNanos() {
    return (double) nanos / count;
  }
}
