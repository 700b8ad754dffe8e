package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.regex.Pattern;

/**
 * A lock on the bytes from {@code first} to {@code last}, owned by an open file description. No
 * call here waits.
 */
public record RangeLock(int type, long first, long last) {
  public static final int SHARED = 0;
  public static final int EXCLUSIVE = 1;
  public static final int UNLOCKED = 2;
  public static final RangeLock RELEASE_ALL = new RangeLock(UNLOCKED, 0, Long.MAX_VALUE);

  private static final int F_OFD_GETLK = 36;
  private static final int F_OFD_SETLK = 37;
  private static final int LOCK_SH = 1;
  private static final int LOCK_EX = 2;
  private static final int LOCK_NB = 4;
  private static final int LOCK_UN = 8;

  /** As in {@code lock: 1: OFDLCK ADVISORY READ -1 00:1f:123 0 EOF}. */
  private static final Pattern LISTED =
      Pattern.compile("(OFDLCK|FLOCK) +\\w+ +(READ|WRITE) +\\S+ \\S+ (\\d+) (\\d+|EOF)");

  /** The range locks of an open file, as far as this node's kernel has a record of them. */
  public static List<RangeLock> heldBy(int fd) {
    return listed(fd, "OFDLCK");
  }

  /** As {@link #heldBy}, the type of its {@code flock}. */
  public static int wholeFileTypeOf(int fd) {
    return listed(fd, "FLOCK").stream().findAny().orElse(RELEASE_ALL).type;
  }

  private static List<RangeLock> listed(int fd, String kind) {
    return LISTED
        .matcher(ProcessStatus.read(ProcessHandle.current().pid(), "fdinfo/" + fd).orElse(""))
        .results()
        .filter(line -> line.group(1).equals(kind))
        .map(
            line ->
                new RangeLock(
                    line.group(2).equals("READ") ? SHARED : EXCLUSIVE,
                    Long.parseLong(line.group(3)),
                    line.group(4).equals("EOF") ? Long.MAX_VALUE : Long.parseLong(line.group(4))))
        .toList();
  }

  public boolean overlaps(RangeLock other) {
    return first <= other.last && other.first <= last;
  }

  public RangeLock withType(int other) {
    return new RangeLock(other, first, last);
  }

  /** Fails with EAGAIN while another holds it. */
  public void apply(int fd) throws ErrnoException {
    Syscall.FCNTL.call(fd, F_OFD_SETLK, toStruct().address());
  }

  /** As {@link #apply}, but with {@code flock(2)}, which takes whole files. */
  public void applyToWholeFile(int fd) throws ErrnoException {
    Syscall.FLOCK.call(
        fd,
        LOCK_NB
            | switch (type) {
              case SHARED -> LOCK_SH;
              case EXCLUSIVE -> LOCK_EX;
              default -> LOCK_UN;
            });
  }

  /** A lock that stands in this one's way, or one of type {@link #UNLOCKED}. */
  public RangeLock findConflict(int fd) throws ErrnoException {
    var flock = toStruct();
    Syscall.FCNTL.call(fd, F_OFD_GETLK, flock.address());
    long start = flock.get(JAVA_LONG, 8);
    long length = flock.get(JAVA_LONG, 16);
    return new RangeLock(
        flock.get(JAVA_SHORT, 0), start, length == 0 ? Long.MAX_VALUE : start + length - 1);
  }

  private MemorySegment toStruct() {
    var flock = Scratch.struct();
    flock.set(JAVA_SHORT, 0, (short) type);
    flock.set(JAVA_LONG, 8, first);
    flock.set(JAVA_LONG, 16, last == Long.MAX_VALUE ? 0 : last - first + 1);
    return flock;
  }
}
