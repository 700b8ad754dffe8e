package dev.memlend.bench;

import java.util.Collections;
import java.util.Locale;

/** A Markdown table. */
final class Table {
  private final StringBuilder text = new StringBuilder();

  Table(String... headings) {
    row((Object[]) headings);
    row(Collections.nCopies(headings.length, "---").toArray());
  }

  Table row(Object... cells) {
    for (Object cell : cells) {
      text.append("| ").append(cell instanceof Double value ? number(value) : cell).append(' ');
    }
    text.append("|\n");
    return this;
  }

  /** To about three significant digits. */
  static String number(double value) {
    if (Double.isNaN(value)) {
      return "";
    }
    int decimals = value >= 100 ? 0 : value >= 10 ? 1 : 2;
    return String.format(Locale.ROOT, "%,." + decimals + "f", value);
  }

  static String range(double[] sorted) {
    return number(sorted[0]) + "–" + number(sorted[sorted.length - 1]);
  }

  static String percent(double share) {
    return String.format(Locale.ROOT, "%.1f%%", 100 * share);
  }

  @Override
  public String toString() {
    return text.toString();
  }
}
