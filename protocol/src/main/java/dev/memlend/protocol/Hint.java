package dev.memlend.protocol;

/**
 * Bits that a GET or TAKE carries in place of a status. Each allows one more status in the reply,
 * and an agent may ignore any of them.
 */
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

  private Hint() {}
}
