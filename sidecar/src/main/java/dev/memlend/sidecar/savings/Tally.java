package dev.memlend.sidecar.savings;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A number of calls, with the bytes and the time of them all. */
record Tally(long count, long bytes, long nanos) {
  static final Tally NONE = new Tally(0, 0, 0);

  private static final int BYTES = 3 * Long.BYTES;

  /** Adds up calls. Thread-safe. */
  static final class Adder {
    /** A volume that hangs once would otherwise outweigh everything else. */
    private static final long LONGEST_NANOS = Duration.ofSeconds(1).toNanos();

    private final LongAdder count = new LongAdder();
    private final LongAdder bytes = new LongAdder();
    private final LongAdder nanos = new LongAdder();

    void add(long length, long tookNanos) {
      count.increment();
      bytes.add(length);
      nanos.add(Math.min(tookNanos, LONGEST_NANOS));
    }

    Tally sum() {
      return new Tally(count.sum(), bytes.sum(), nanos.sum());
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

  byte[] toRecord() {
    return ByteBuffer.allocate(BYTES).putLong(count).putLong(bytes).putLong(nanos).array();
  }

  static Tally ofRecord(byte @Nullable [] record) {
    if (record == null || record.length != BYTES) {
      return NONE;
    }
    var in = ByteBuffer.wrap(record);
    return new Tally(in.getLong(), in.getLong(), in.getLong());
  }
}
