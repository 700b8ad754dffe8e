package dev.memlend.protocol;

/** What a request asks for. Its reply repeats the opcode. */
public final class Opcode {
  /** Opens every connection. See {@link Handshake}. */
  public static final int HELLO = 1;

  /** Binds the connection to a claim. It may be sent again, to renew the token. */
  public static final int AUTH = 2;

  /** The body is a {@link ValueRange}; an OK reply's body is the bytes that it selects. */
  public static final int GET = 3;

  /** As {@link #GET}, and the agent then forgets the value. */
  public static final int TAKE = 4;

  /** The body is a {@link PageKey} and then the value, which replaces any earlier one. */
  public static final int PUT = 5;

  private Opcode() {}
}
