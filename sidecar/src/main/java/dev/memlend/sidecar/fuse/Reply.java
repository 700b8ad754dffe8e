package dev.memlend.sidecar.fuse;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_SHORT_UNALIGNED;

import dev.memlend.sidecar.linux.Stat;
import java.lang.foreign.MemorySegment;

/**
 * Builds one reply, field after field. Confined to a thread, and reused.
 *
 * <pre>| 0 length u32 | 4 negated errno i32 | 8 unique u64 |</pre>
 */
public final class Reply {
  static final int HEADER_BYTES = 16;

  /** How long the kernel may use a name or attributes without asking. An open always asks. */
  private static final long VALID_SECONDS = 1;

  private final MemorySegment buffer;
  private int length = HEADER_BYTES;
  private boolean deferred;

  public Reply(MemorySegment buffer) {
    this.buffer = buffer;
  }

  public Reply u16(int value) {
    buffer.set(JAVA_SHORT_UNALIGNED, length, (short) value);
    length += Short.BYTES;
    return this;
  }

  public Reply u32(int value) {
    buffer.set(JAVA_INT_UNALIGNED, length, value);
    length += Integer.BYTES;
    return this;
  }

  public Reply u64(long value) {
    buffer.set(JAVA_LONG_UNALIGNED, length, value);
    length += Long.BYTES;
    return this;
  }

  public Reply zeros(int count) {
    space(count).fill((byte) 0);
    return advance(count);
  }

  /** Room for the next bytes. They become part of the reply with {@link #advance}. */
  public MemorySegment space(int count) {
    return buffer.asSlice(length, count);
  }

  public Reply advance(int count) {
    length += count;
    return this;
  }

  /** Node ids are never reused, so the generation is always 0. */
  public Reply entry(long node, Stat stat) {
    return u64(node).u64(0).u64(VALID_SECONDS).u64(VALID_SECONDS).u32(0).u32(0).attr(stat);
  }

  public Reply attributes(Stat stat) {
    return u64(VALID_SECONDS).u32(0).u32(0).attr(stat);
  }

  public Reply opened(long handle, int flags) {
    return u64(handle).u32(flags).u32(0);
  }

  /** The handler will answer later, with {@link FuseDevice#answer}. */
  public void defer() {
    deferred = true;
  }

  boolean isDeferred() {
    return deferred;
  }

  void reset() {
    length = HEADER_BYTES;
    deferred = false;
  }

  /** A notification has unique 0 and its code, which is positive, as the error. */
  MemorySegment finish(long unique, int error) {
    buffer.set(JAVA_INT_UNALIGNED, 0, length);
    buffer.set(JAVA_INT_UNALIGNED, 4, error);
    buffer.set(JAVA_LONG_UNALIGNED, 8, unique);
    return buffer.asSlice(0, length);
  }

  private Reply attr(Stat stat) {
    u64(stat.identity().inode()).u64(stat.size()).u64(stat.blocks());
    u64(stat.atime().seconds()).u64(stat.mtime().seconds()).u64(stat.ctime().seconds());
    u32(stat.atime().nanos()).u32(stat.mtime().nanos()).u32(stat.ctime().nanos());
    return u32(stat.mode())
        .u32(stat.links())
        .u32(stat.uid())
        .u32(stat.gid())
        .u32(stat.rdev())
        .u32(stat.blockSize())
        .u32(0);
  }
}
