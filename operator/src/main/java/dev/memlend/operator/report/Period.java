package dev.memlend.operator.report;

/**
 * The reads that a hit ratio is of.
 *
 * @param seconds how far back recent ones go; zero for any other kind
 * @param words for a sentence, such as "in the last 30 s"
 * @param brief for a table's cell
 */
public record Period(Kind kind, long seconds, String words, String brief) {
  public static final Period SINCE_PODS_STARTED =
      new Period(Kind.SINCE_PODS_STARTED, 0, "since its pods started", "since start");
  public static final Period LAST_AT_AGENTS =
      new Period(Kind.LAST_AT_AGENTS, 0, "among the last that reached its agents", "at agents");
  public static final Period NONE = new Period(Kind.NONE, 0, "so far", "-");

  /** The freshest first. */
  public enum Kind {
    RECENT,
    SINCE_PODS_STARTED,
    /** No running pod is known to have read, but the agents remember reads. */
    LAST_AT_AGENTS,
    NONE
  }

  public static Period last(double seconds) {
    long whole = Math.max(1, Math.round(seconds));
    return new Period(Kind.RECENT, whole, "in the last " + whole + " s", "last " + whole + "s");
  }
}
