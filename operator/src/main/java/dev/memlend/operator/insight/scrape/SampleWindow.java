package dev.memlend.operator.insight.scrape;

import java.util.function.UnaryOperator;

/**
 * The last samples of one agent or sidecar: enough for a rate, and for the last half minute or so.
 * After a first sample, all four are the same.
 *
 * @param baseline where the recent period starts; {@code nextBaseline} takes over from it
 */
public record SampleWindow<T>(
    Sample<T> latest, Sample<T> previous, Sample<T> baseline, Sample<T> nextBaseline) {
  private static final long PERIOD_MILLIS = 20_000;

  /** An answer, and when it came. */
  public record Sample<T>(long millis, T value) {}

  public static <T> SampleWindow<T> of(Sample<T> first) {
    return new SampleWindow<>(first, first, first, first);
  }

  /** {@code slim} drops from an earlier answer what no difference needs. */
  public SampleWindow<T> then(Sample<T> next, UnaryOperator<T> slim) {
    var past = new Sample<>(latest.millis, slim.apply(latest.value));
    if (!hasRate()) {
      return new SampleWindow<>(next, past, past, past);
    }
    return next.millis - nextBaseline.millis > PERIOD_MILLIS
        ? new SampleWindow<>(next, past, nextBaseline, past)
        : new SampleWindow<>(next, past, baseline, nextBaseline);
  }

  public boolean hasRate() {
    return latest.millis > previous.millis;
  }

  public double rateSeconds() {
    return (latest.millis - previous.millis) / 1e3;
  }

  public double recentSeconds() {
    return (latest.millis - baseline.millis) / 1e3;
  }
}
