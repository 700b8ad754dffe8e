package dev.memlend.bench;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/** Times an operation in this JVM, on some threads at once. */
final class Readers {
  /** Is given its thread's number and its own, from 0 over all threads. Returns the bytes read. */
  interface Operation {
    long run(int thread, long number) throws IOException;
  }

  private Readers() {}

  static Run during(Duration limit, int threads, Operation operation) throws Exception {
    return run(Long.MAX_VALUE, limit, threads, operation);
  }

  static Run times(long count, int threads, Operation operation) throws Exception {
    return run(count, Duration.ofDays(1), threads, operation);
  }

  private record Share(LongStream nanos, long bytes) {}

  private static Run run(long count, Duration limit, int threads, Operation operation)
      throws Exception {
    var next = new AtomicLong();
    var shares = new ArrayList<Future<Share>>();
    long start = System.nanoTime();
    long deadline = start + limit.toNanos();
    try (var pool = Executors.newFixedThreadPool(threads)) {
      for (int thread : IntStream.range(0, threads).toArray()) {
        shares.add(pool.submit(() -> work(thread, next, count, deadline, operation)));
      }
    }
    long wallNanos = System.nanoTime() - start;
    var nanos = LongStream.builder();
    long bytes = 0;
    for (var share : shares) {
      share.get().nanos().forEach(nanos);
      bytes += share.get().bytes();
    }
    return Run.of(nanos.build().toArray(), bytes, wallNanos);
  }

  private static Share work(
      int thread, AtomicLong next, long count, long deadline, Operation operation)
      throws IOException {
    var nanos = LongStream.builder();
    long bytes = 0;
    long now = System.nanoTime();
    for (long number = next.getAndIncrement(); number < count; number = next.getAndIncrement()) {
      long began = now;
      bytes += operation.run(thread, number);
      now = System.nanoTime();
      nanos.add(now - began);
      if (now - deadline >= 0) {
        break;
      }
    }
    return new Share(nanos.build(), bytes);
  }
}
