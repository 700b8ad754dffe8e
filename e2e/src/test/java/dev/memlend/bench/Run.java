package dev.memlend.bench;

import java.util.Arrays;

/**
 * One timed run of one reader of a case.
 *
 * @param remoteShare how much of the bytes came from agents, or NaN if Memlend was not involved
 */
record Run(
    long operations,
    long bytes,
    double seconds,
    double meanMicros,
    double p99Micros,
    double slowestMicros,
    double remoteShare) {

  static Run of(long[] operationNanos, long bytes, long wallNanos) {
    long[] sorted = operationNanos.clone();
    Arrays.sort(sorted);
    return new Run(
        sorted.length,
        bytes,
        wallNanos / 1e9,
        Arrays.stream(sorted).average().orElseThrow() / 1e3,
        sorted[(int) (sorted.length * 0.99)] / 1e3,
        sorted[sorted.length - 1] / 1e3,
        Double.NaN);
  }

  Run withRemoteShare(double share) {
    return new Run(operations, bytes, seconds, meanMicros, p99Micros, slowestMicros, share);
  }
}
