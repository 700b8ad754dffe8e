package dev.memlend.protocol;

import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;

/**
 * What a cache has done for its callers.
 *
 * @param seconds an estimate of the waiting that they were spared, added up over all of them;
 *     negative if they waited longer than on the bare volume
 * @param calls those that the volume did not have to answer
 * @param bytes those that it did not have to deliver
 */
public record Savings(double seconds, long calls, long bytes) {
  public static final Savings NONE = new Savings(0, 0, 0);

  private static final long MAX_COUNT = 1L << 60;
  private static final double MAX_SECONDS = 1e12;
  private static final Pattern LINE =
      Pattern.compile(
          "(?m)^saved cache=([a-z0-9-]*) seconds=(-?\\d{1,13}\\.\\d{3}) calls=(\\d{1,18}) bytes=(\\d{1,18})$");

  /** A pod can say what it likes, so the figures are bounded, and their sums cannot overflow. */
  public Savings {
    seconds = Double.isNaN(seconds) ? 0 : Math.clamp(seconds, -MAX_SECONDS, MAX_SECONDS);
    calls = Math.clamp(calls, 0, MAX_COUNT);
    bytes = Math.clamp(bytes, 0, MAX_COUNT);
  }

  public Savings plus(Savings other) {
    return new Savings(seconds + other.seconds, calls + other.calls, bytes + other.bytes);
  }

  /** The seconds for a reader, such as {@code -0.4s}, {@code 12m} or {@code 3.5h}. */
  public String duration() {
    double size = Math.abs(seconds);
    double amount = seconds / (size < 120 ? 1 : size < 7200 ? 60 : 3600);
    String unit = size < 120 ? "s" : size < 7200 ? "m" : "h";
    return Math.abs(amount) < 9.95
        ? Math.round(amount * 10) / 10.0 + unit
        : Math.round(amount) + unit;
  }

  /** A sidecar's termination message, with a line for each cache by its name. */
  public static String toMessage(Map<String, Savings> byCache) {
    var text = new StringBuilder();
    byCache.forEach(
        (cache, saved) ->
            text.append(
                String.format(
                    Locale.ROOT,
                    "saved cache=%s seconds=%.3f calls=%d bytes=%d\n",
                    cache,
                    saved.seconds,
                    saved.calls,
                    saved.bytes)));
    return text.toString();
  }

  /** Empty for any other message. */
  public static Map<String, Savings> inMessage(String message) {
    var byCache = new HashMap<String, Savings>();
    LINE.matcher(message)
        .results()
        .forEach(
            line ->
                byCache.put(
                    line.group(1),
                    new Savings(
                        Double.parseDouble(line.group(2)),
                        Long.parseLong(line.group(3)),
                        Long.parseLong(line.group(4)))));
    return byCache;
  }
}
