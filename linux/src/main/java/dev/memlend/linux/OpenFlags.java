package dev.memlend.linux;

/** The flags of {@code open(2)}. */
public final class OpenFlags {
  public static final int READ_ONLY = 0;
  public static final int WRITE_ONLY = 1;
  public static final int READ_WRITE = 2;
  public static final int ACCESS_MODE = 3;
  public static final int CREATE = 0100;
  public static final int EXCLUSIVE = 0200;
  public static final int TRUNCATE = 01000;
  public static final int APPEND = 02000;
  public static final int NONBLOCK = 04000;
  public static final int DATA_SYNC = 010000;
  public static final int DIRECT = Architecture.pick(040000, 0200000, 0400000);
  public static final int DIRECTORY = Architecture.pick(0200000, 040000, 040000);
  public static final int NO_FOLLOW = Architecture.pick(0400000, 0100000, 0100000);
  public static final int NO_ATIME = 01000000;
  public static final int PATH = 010000000;
  public static final int TEMPORARY = 020000000 | DIRECTORY;
  static final int CLOSE_ON_EXEC = 02000000;

  private OpenFlags() {}
}
