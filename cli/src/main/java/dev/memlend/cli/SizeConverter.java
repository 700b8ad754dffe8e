package dev.memlend.cli;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Reads a count of bytes as Kubernetes writes one: {@code 512Mi}, {@code 1.5Gi}, {@code 2G}. */
public final class SizeConverter implements ITypeConverter<Long> {
  private static final Pattern SIZE = Pattern.compile("(\\d+(?:\\.\\d+)?|\\.\\d+)(\\s*[A-Za-z]*)");
  private static final Pattern NEAR_UNIT = Pattern.compile("(?i)\\s*([kmgtp])i?b?");
  private static final Map<String, Long> UNITS =
      Map.ofEntries(
          Map.entry("", 1L),
          Map.entry("k", 1_000L),
          Map.entry("M", 1_000_000L),
          Map.entry("G", 1_000_000_000L),
          Map.entry("T", 1_000_000_000_000L),
          Map.entry("P", 1_000_000_000_000_000L),
          Map.entry("Ki", 1L << 10),
          Map.entry("Mi", 1L << 20),
          Map.entry("Gi", 1L << 30),
          Map.entry("Ti", 1L << 40),
          Map.entry("Pi", 1L << 50));
  private static final String EXAMPLES = "write it like 512Mi, 1.5Gi or 2G";

  @Override
  public Long convert(String text) {
    var parts = SIZE.matcher(text.strip());
    if (!parts.matches()) {
      throw refuse(text, "is not a size; " + EXAMPLES);
    }
    String number = parts.group(1);
    String unit = parts.group(2);
    Long unitBytes = UNITS.get(unit);
    if (unitBytes == null) {
      throw refuse(text, explainUnit(number, unit));
    }
    if (unit.isEmpty() && number.contains(".")) {
      throw refuse(text, "has no unit; did you mean " + number + "Gi?");
    }
    try {
      return new BigDecimal(number)
          .multiply(BigDecimal.valueOf(unitBytes))
          .setScale(0, RoundingMode.CEILING)
          .longValueExact();
    } catch (ArithmeticException _) {
      throw refuse(text, "is too large");
    }
  }

  private static String explainUnit(String number, String unit) {
    var near = NEAR_UNIT.matcher(unit);
    if (!near.matches()) {
      return "has an unknown unit; " + EXAMPLES;
    }
    String fault = unit.equals("m") ? "means thousandths of a byte" : "has an unknown unit";
    return fault + "; did you mean " + number + near.group(1).toUpperCase(Locale.ROOT) + "i?";
  }

  private static TypeConversionException refuse(String text, String reason) {
    return new TypeConversionException("'" + text + "' " + reason);
  }
}
