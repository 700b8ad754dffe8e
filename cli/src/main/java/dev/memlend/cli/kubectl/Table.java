package dev.memlend.cli.kubectl;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Columns as kubectl prints them, and the figures in them. A dash is a figure not measured. */
final class Table {
  private static final String UNKNOWN = "-";
  private static final List<String> UNITS = List.of("", "Ki", "Mi", "Gi", "Ti", "Pi", "Ei");
  private static final int GAP = 3;

  private final List<List<String>> rows = new ArrayList<>();

  Table(String... headings) {
    rows.add(List.of(headings));
  }

  void add(Object... cells) {
    rows.add(Stream.of(cells).map(String::valueOf).toList());
  }

  void dropFirstColumn() {
    rows.replaceAll(row -> row.subList(1, row.size()));
  }

  List<String> lines() {
    int[] widths = new int[rows.getFirst().size()];
    rows.forEach(
        row -> Arrays.setAll(widths, column -> Math.max(widths[column], row.get(column).length())));
    var lines = new ArrayList<String>();
    for (List<String> row : rows) {
      var line = new StringBuilder();
      for (int column = 0; column < widths.length; column++) {
        line.append(row.get(column)).repeat(' ', widths[column] + GAP - row.get(column).length());
      }
      lines.add(line.toString().stripTrailing());
    }
    return lines;
  }

  static String size(@Nullable Number bytes) {
    if (bytes == null) {
      return UNKNOWN;
    }
    int unit = (63 - Long.numberOfLeadingZeros(Math.max(1, bytes.longValue()))) / 10;
    double amount = bytes.doubleValue() / (1L << (10 * unit));
    String digits = String.format(Locale.ROOT, unit > 0 && amount < 100 ? "%.1f" : "%.0f", amount);
    return digits.replaceFirst("\\.0$", "") + UNITS.get(unit);
  }

  static String percent(@Nullable Double ratio) {
    return ratio == null ? UNKNOWN : Math.round(100 * ratio) + "%";
  }
}
