package dev.memlend.client.internal.version;

/** The bytes of a file from {@code start} up to {@code end}. */
public record Extent(long start, long end) {
  public static final Extent NONE = new Extent(0, 0);
  static final Extent ALL = new Extent(0, Long.MAX_VALUE);

  public long length() {
    return end - start;
  }

  /** The other's bytes too, if no gap lies between them. */
  public Extent joinedWith(Extent other) {
    return other.start > end || other.end < start
        ? this
        : new Extent(Math.min(start, other.start), Math.max(end, other.end));
  }

  boolean overlaps(Extent other) {
    return start < other.end && other.start < end;
  }
}
