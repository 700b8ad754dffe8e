package dev.memlend.operator.insight;

import java.util.function.UnaryOperator;

/**
 * The last answers of one agent or sidecar: enough for a rate, and for the last half minute or so.
 * After a first answer, all four are the same.
 *
 * @param baseline where the recent period starts; {@code nextBaseline} takes over from it
 */
record Readings<T>(
    Sample<T> latest, Sample<T> previous, Sample<T> baseline, Sample<T> nextBaseline) {
  private static final long PERIOD_MILLIS = 20_000;

  /** An answer, and when it came. */
  record Sample<T>(long millis, T value) {}

  static <T> Readings<T> of(Sample<T> first) {
    return new Readings<>(first, first, first, first);
  }

  /** {@code slim} drops from an earlier answer what no difference needs. */
  Readings<T> then(Sample<T> next, UnaryOperator<T> slim) {
    var past = new Sample<>(latest.millis, slim.apply(latest.value));
    if (!hasRate()) {
      return new Readings<>(next, past, past, past);
    }
    return next.millis - nextBaseline.millis > PERIOD_MILLIS
        ? new Readings<>(next, past, nextBaseline, past)
        : new Readings<>(next, past, baseline, nextBaseline);
  }

  boolean hasRate() {
    return latest.millis > previous.millis;
  }

  double rateSeconds() {
    return (latest.millis - previous.millis) / 1e3;
  }

  double recentSeconds() {
    return (latest.millis - baseline.millis) / 1e3;
  }
}
