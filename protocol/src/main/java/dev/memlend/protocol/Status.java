package dev.memlend.protocol;

/** How a request ended. A client treats a status that it does not know as a miss. */
public final class Status {
  /** Also what a request carries, unless it has a {@link Hint}. */
  public static final int OK = 0;

  public static final int MISS = 1;

  /** The claim has no grant here, or the agent has no memory to spare just now. */
  public static final int NO_ROOM = 2;

  /** No valid token. The body is the reason in UTF-8, and the agent closes the connection. */
  public static final int DENIED = 3;

  /** An unknown opcode or version. The body is the reason in UTF-8. */
  public static final int UNSUPPORTED = 4;

  /** The body is the reason in UTF-8, and the agent closes the connection. */
  public static final int MALFORMED = 5;

  /** As {@link #OK}, and the page is worth copying to other agents. See {@link Hint#CAN_SPREAD}. */
  public static final int HOT = 6;

  /** Another client is reading the page from its volume. See {@link Hint#WILL_FILL}. */
  public static final int FILLING = 7;

  /** A miss, and the first of this page. See {@link Hint#SECOND_READ}. */
  public static final int FIRST_MISS = 8;

  private Status() {}
}
