package dev.memlend.e2e.soak;

import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.time.Instant;
import java.util.concurrent.atomic.LongAdder;

/** What a worker saw, as lines on its standard output. The first word of each is its kind. */
public final class Journal {
  /**
   * Then the epoch milliseconds of its start, how many it took, and how many were the machine's.
   */
  public static final String SLOW = "slow";

  public static final String WRONG = "wrong";
  public static final String ERROR = "error";

  /** Then reads, their bytes, writes, and comparisons of a changing file. The last line. */
  public static final String TOTAL = "total";

  public static final long SLOW_MILLIS = 50;

  final LongAdder writes = new LongAdder();
  final LongAdder comparisons = new LongAdder();
  private final LongAdder reads = new LongAdder();
  private final LongAdder bytes = new LongAdder();
  private final Control control;
  private volatile RunQueue runQueue = RunQueue.sample();

  interface Call<T> {
    T run() throws IOException;
  }

  Journal(Control control) throws IOException {
    this.control = control;
  }

  /** Keeps a recent sample, since one before each read would cost more than the read. */
  void sampleRunQueue() throws IOException, InterruptedException {
    runQueue = RunQueue.sample();
    Thread.sleep(100);
  }

  <T> T timed(Call<T> call) throws IOException {
    long lostBefore = control.lostNanos();
    RunQueue queueBefore = runQueue;
    long start = System.nanoTime();
    T result = call.run();
    long millis = (System.nanoTime() - start) / 1_000_000;
    if (millis >= SLOW_MILLIS) {
      long startMillis = System.currentTimeMillis() - millis;
      long machineNanos =
          Math.max(control.lostNanos() - lostBefore, RunQueue.sample().nanosSince(queueBefore));
      print(SLOW, startMillis + " " + millis + " " + machineNanos / 1_000_000);
    }
    return result;
  }

  void check(String what, MemorySegment read, MemorySegment expected) {
    reads.increment();
    bytes.add(read.byteSize());
    long at = read.mismatch(expected);
    if (at >= 0) {
      print(WRONG, "%s: byte %d of %d, at %s".formatted(what, at, read.byteSize(), Instant.now()));
    }
  }

  void failed(Exception cause) {
    print(ERROR, cause + ", at " + Instant.now());
  }

  void finish() {
    print(TOTAL, reads + " " + bytes + " " + writes + " " + comparisons);
  }

  private static void print(String kind, String rest) {
    System.out.println(kind + " " + rest);
  }
}
