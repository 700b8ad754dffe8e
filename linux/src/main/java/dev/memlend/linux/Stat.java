package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.lang.foreign.MemorySegment;

/** A file's attributes, from {@code statx(2)}. */
public record Stat(
    Identity identity,
    int mode,
    int links,
    int uid,
    int gid,
    int rdev,
    long size,
    long blocks,
    int blockSize,
    Timestamp atime,
    Timestamp mtime,
    Timestamp ctime) {
  public static final int TYPE_MASK = 0170000;
  public static final int REGULAR = 0100000;
  public static final int DIRECTORY = 0040000;
  public static final int SYMLINK = 0120000;
  public static final int CHARACTER_DEVICE = 0020000;
  public static final int FIFO = 0010000;
  public static final int SOCKET = 0140000;
  public static final int SET_UID = 04000;
  public static final int SET_GID = 02000;
  public static final int STICKY = 01000;

  private static final int AT_SYMLINK_NOFOLLOW = 0x100;
  private static final int AT_STATX_FORCE_SYNC = 0x2000;
  private static final int AT_STATX_DONT_SYNC = 0x4000;
  private static final int BASIC_STATS = 0x7ff;
  private static final int BTIME = 0x800;

  public static Stat of(int fd) throws ErrnoException {
    return query(fd, Name.EMPTY, Directories.AT_EMPTY_PATH);
  }

  /** Asks a network file system's server, not its cache. */
  public static Stat fresh(int fd) throws ErrnoException {
    return query(fd, Name.EMPTY, Directories.AT_EMPTY_PATH | AT_STATX_FORCE_SYNC);
  }

  /** Asks no server, however old its cache is. */
  public static Stat cached(int fd) throws ErrnoException {
    return query(fd, Name.EMPTY, Directories.AT_EMPTY_PATH | AT_STATX_DONT_SYNC);
  }

  public static Stat at(int directory, Name name) throws ErrnoException {
    return query(directory, name, AT_SYMLINK_NOFOLLOW);
  }

  public static int deviceNumber(int major, int minor) {
    return (minor & 0xff) | (major << 8) | ((minor & ~0xff) << 12);
  }

  public boolean isRegular() {
    return identity.type() == REGULAR;
  }

  public boolean isDirectory() {
    return identity.type() == DIRECTORY;
  }

  public boolean isSymlink() {
    return identity.type() == SYMLINK;
  }

  public boolean isSetId() {
    return isRegular() && (mode & (SET_UID | SET_GID)) != 0;
  }

  public Stat withBlocks(long other) {
    return new Stat(
        identity, mode, links, uid, gid, rdev, size, other, blockSize, atime, mtime, ctime);
  }

  public Stat withIdentity(Identity other) {
    return new Stat(
        other, mode, links, uid, gid, rdev, size, blocks, blockSize, atime, mtime, ctime);
  }

  /** As it is once one of its names has gone. */
  public Stat unlinked(Timestamp now) {
    int left = isDirectory() ? 0 : Math.max(0, links - 1);
    return new Stat(
        identity, mode, left, uid, gid, rdev, size, blocks, blockSize, atime, mtime, now);
  }

  /** A digest, never 0, of the attributes that change whenever the content may have. */
  public long digest() {
    long digest = mix(mix(mix(size) + mtime.epochNanos()) + ctime.epochNanos());
    return digest == 0 ? 1 : digest;
  }

  static long mix(long value) {
    long mixed = (value ^ (value >>> 30)) * 0xbf58476d1ce4e5b9L;
    mixed = (mixed ^ (mixed >>> 27)) * 0x94d049bb133111ebL;
    return mixed ^ (mixed >>> 31);
  }

  private static Stat query(int directory, Name name, int flags) throws ErrnoException {
    try (var scratch = Scratch.borrow()) {
      var out = scratch.result();
      Syscall.STATX.call(
          scratch, directory, scratch.string(name), flags, BASIC_STATS | BTIME, out.address(), 0);
      return decode(out);
    }
  }

  private static Stat decode(MemorySegment out) {
    int mode = Short.toUnsignedInt(out.get(JAVA_SHORT, 28));
    long birth = (out.get(JAVA_INT, 0) & BTIME) == 0 ? 0 : time(out, 80).epochNanos();
    var identity = new Identity(device(out, 136), out.get(JAVA_LONG, 32), birth, mode & TYPE_MASK);
    return new Stat(
        identity,
        mode,
        /* links= */ out.get(JAVA_INT, 16),
        /* uid= */ out.get(JAVA_INT, 20),
        /* gid= */ out.get(JAVA_INT, 24),
        /* rdev= */ device(out, 128),
        /* size= */ out.get(JAVA_LONG, 40),
        /* blocks= */ out.get(JAVA_LONG, 48),
        /* blockSize= */ out.get(JAVA_INT, 4),
        /* atime= */ time(out, 64),
        /* mtime= */ time(out, 112),
        /* ctime= */ time(out, 96));
  }

  private static Timestamp time(MemorySegment statx, int offset) {
    return new Timestamp(statx.get(JAVA_LONG, offset), statx.get(JAVA_INT, offset + 8));
  }

  private static int device(MemorySegment statx, int offset) {
    return deviceNumber(statx.get(JAVA_INT, offset), statx.get(JAVA_INT, offset + 4));
  }
}
