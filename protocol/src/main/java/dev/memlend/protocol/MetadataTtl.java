package dev.memlend.protocol;

import java.util.regex.Pattern;

/** How long others' changes to names and attributes may stay unseen. Zero is close-to-open. */
public record MetadataTtl(long seconds) {
  public static final MetadataTtl NONE = new MetadataTtl(0);

  /** Until the revision changes. It is longer than any that can be written as a duration. */
  public static final MetadataTtl FOREVER = new MetadataTtl(1L << 40);

  private static final Pattern DURATION =
      Pattern.compile("(?:(\\d{1,6})d)?(?:(\\d{1,6})h)?(?:(\\d{1,6})m)?(?:(\\d{1,6})s)?");
  private static final long[] UNIT_SECONDS = {86_400, 3600, 60, 1};

  public MetadataTtl {
    if (seconds < 0 || seconds > 1L << 40) {
      throw new IllegalArgumentException("a metadata TTL cannot be " + seconds + " s");
    }
  }

  /** Takes {@code Forever}, in any case, or a duration such as {@code 1h30m}. */
  public static MetadataTtl parse(String text) {
    if (text.equalsIgnoreCase("Forever")) {
      return FOREVER;
    }
    var parts = DURATION.matcher(text.equals("0") ? "0s" : text);
    if (text.isEmpty() || !parts.matches()) {
      throw new IllegalArgumentException(
          "'" + text + "' is not Forever or a duration such as 30s, 10m, 1h30m or 7d");
    }
    long seconds = 0;
    for (int unit = 0; unit < UNIT_SECONDS.length; unit++) {
      String count = parts.group(unit + 1);
      seconds += count == null ? 0 : Long.parseLong(count) * UNIT_SECONDS[unit];
    }
    return new MetadataTtl(seconds);
  }
}
