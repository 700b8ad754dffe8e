package dev.memlend.operator.insight.dashboard;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Recent figures for charts. Everything has a coarse record of 20 minutes; the few things that were
 * looked at last have a fine one too. Thread-safe.
 */
final class TimeSeriesStore<T> {
  static final Duration COARSE_STEP = Duration.ofSeconds(30);
  static final int MAX_FINE = 64;

  private static final int COARSE_ROWS = 40;
  private static final int FINE_ROWS = 300;
  private static final long FINE_STEP_MILLIS = 1500;

  /** Series by name, each with a value or null for every time. */
  record Chart(List<Long> times, Map<String, List<@Nullable Float>> series) {}

  /** One line of a chart. */
  record Series<T>(String name, Function<T, @Nullable Number> value) {}

  private final List<Series<T>> series;
  private final Map<String, RingBuffer> coarse = new HashMap<>();
  private final LinkedHashMap<String, RingBuffer> fine = new LinkedHashMap<>(MAX_FINE, 0.75f, true);

  TimeSeriesStore(List<Series<T>> series) {
    this.series = series;
  }

  /** Forgets whatever is not among these. */
  synchronized void recordAll(long millis, Map<String, T> byUid) {
    coarse.keySet().retainAll(byUid.keySet());
    fine.keySet().retainAll(byUid.keySet());
    byUid.forEach(
        (uid, figures) ->
            coarse
                .computeIfAbsent(uid, _ -> new RingBuffer(COARSE_ROWS, series.size()))
                .add(millis, COARSE_STEP.toMillis() - FINE_STEP_MILLIS, rowOf(figures)));
  }

  synchronized void recordWatched(long millis, String uid, T figures) {
    fine.computeIfAbsent(uid, _ -> new RingBuffer(FINE_ROWS, series.size()))
        .add(millis, FINE_STEP_MILLIS, rowOf(figures));
    if (fine.size() > MAX_FINE) {
      fine.pollFirstEntry();
    }
  }

  synchronized Chart chartOf(String uid, long nowMillis) {
    var rows = new TreeMap<Long, float[]>();
    Stream.of(coarse, fine)
        .flatMap(rings -> Stream.ofNullable(rings.get(uid)))
        .forEach(ring -> ring.copyTo(rows));
    rows.headMap(nowMillis - COARSE_ROWS * COARSE_STEP.toMillis()).clear();
    var lines = new LinkedHashMap<String, List<@Nullable Float>>();
    for (int i = 0; i < series.size(); i++) {
      var line = new ArrayList<@Nullable Float>();
      for (float[] row : rows.values()) {
        line.add(Float.isFinite(row[i]) ? row[i] : null);
      }
      lines.put(series.get(i).name, line);
    }
    return new Chart(List.copyOf(rows.keySet()), lines);
  }

  private float[] rowOf(T figures) {
    float[] row = new float[series.size()];
    for (int i = 0; i < row.length; i++) {
      Number value = series.get(i).value.apply(figures);
      row[i] = value == null ? Float.NaN : value.floatValue();
    }
    return row;
  }
}
