package dev.memlend.protocol;

/** Bits that a GET or TAKE carries in place of a status. An agent may ignore any of them. */
public final class Hint {
  public static final int NONE = 0;

  /**
   * On a miss the client will read the page and put it, so others may wait for that. Allows {@link
   * Status#FILLING}.
   */
  public static final int WILL_FILL = 1;

  /** The client puts a page only from its second miss. Allows {@link Status#FIRST_MISS}. */
  public static final int SECOND_READ = 1 << 1;

  /** The client can copy a page to other agents and read it there. Allows {@link Status#HOT}. */
  public static final int CAN_SPREAD = 1 << 2;

  /**
   * The client is reading the file in bulk. Its fill lease lasts longer, and a {@link Status#MISS}
   * or {@link Status#FILLING} has a {@link BulkMiss} as its body.
   */
  public static final int BULK = 1 << 3;

  /** A hit is not to count as a read of the page: a prefetch and its reader make one together. */
  public static final int UNCOUNTED = 1 << 4;

  /** The body of a miss that was counted ends in one byte: the code of an {@link Absence}. */
  public static final int SAY_WHY = 1 << 5;

  private Hint() {}
}
