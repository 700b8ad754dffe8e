package dev.memlend.bench;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.function.Supplier;

/** How long each run of one step took. */
final class Timings {
  private final List<Double> millis = new ArrayList<>();

  <T> T time(Supplier<T> step) {
    long start = System.nanoTime();
    T result = step.get();
    millis.add((System.nanoTime() - start) / 1e6);
    return result;
  }

  double median() {
    return millis.stream().sorted().toList().get(millis.size() / 2);
  }

  double slowest() {
    return Collections.max(millis);
  }

  void print(String name) {
    System.out.printf(
        Locale.ROOT,
        "%s: median %.0f ms, slowest %.0f ms, of %d%n",
        name,
        median(),
        slowest(),
        millis.size());
  }
}
