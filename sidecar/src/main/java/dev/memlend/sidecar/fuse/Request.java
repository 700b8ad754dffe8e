package dev.memlend.sidecar.fuse;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import java.lang.foreign.MemorySegment;

/**
 * A view of one request. Offsets count from the end of the header, and reading past the request's
 * end throws.
 *
 * <pre>
 * | 0 length u32 | 4 opcode u32 | 8 unique u64 | 16 node u64 | 24 uid u32 | 28 gid u32 | 32 pid u32 | 36 unused |
 * </pre>
 */
public record Request(MemorySegment bytes) {
  static final int HEADER_BYTES = 40;

  /** One that comes from no caller, and gets no reply. */
  static Request of(Op op, long node, long... body) {
    var bytes = MemorySegment.ofArray(new long[HEADER_BYTES / Long.BYTES + body.length]);
    bytes.set(JAVA_INT_UNALIGNED, 0, (int) bytes.byteSize());
    bytes.set(JAVA_INT_UNALIGNED, 4, op.code());
    bytes.set(JAVA_LONG_UNALIGNED, 16, node);
    bytes.asSlice(HEADER_BYTES).copyFrom(MemorySegment.ofArray(body));
    return new Request(bytes);
  }

  public Op op() {
    return Op.of(bytes.get(JAVA_INT_UNALIGNED, 4));
  }

  /** What the reply must carry. */
  public long unique() {
    return bytes.get(JAVA_LONG_UNALIGNED, 8);
  }

  /** Unlike {@link #unique}, the same when the request is resent. */
  public long id() {
    return unique() & Long.MAX_VALUE;
  }

  /** Whether a server that has since died may have worked on it. */
  public boolean isResent() {
    return unique() < 0;
  }

  public long node() {
    return bytes.get(JAVA_LONG_UNALIGNED, 16);
  }

  public int uid() {
    return bytes.get(JAVA_INT_UNALIGNED, 24);
  }

  public int gid() {
    return bytes.get(JAVA_INT_UNALIGNED, 28);
  }

  /**
   * The calling thread in the mounter's PID namespace, or 0 if it is outside that or is the kernel
   * itself.
   */
  public int pid() {
    return bytes.get(JAVA_INT_UNALIGNED, 32);
  }

  /** The open file that it is about, or 0. */
  long handle() {
    if (bytes.byteSize() < HEADER_BYTES + 2 * Long.BYTES) {
      return 0;
    }
    return switch (op()) {
      case READ, WRITE, FSYNC, FLUSH, RELEASE, FALLOCATE, LSEEK, GETLK, SETLK, SETLKW -> u64(0);
      case READDIR, FSYNCDIR, RELEASEDIR -> u64(0);
      case GETATTR, SETATTR -> u64(8);
      default -> 0;
    };
  }

  /** Whether it changes its node on the volume. */
  boolean isChange() {
    return switch (op()) {
      case WRITE, FALLOCATE, SETATTR, SETXATTR, REMOVEXATTR -> true;
      case CREATE, MKNOD, MKDIR, SYMLINK, LINK, UNLINK, RMDIR, RENAME, RENAME2 -> true;
      case OPEN ->
          bytes.byteSize() >= HEADER_BYTES + Integer.BYTES && (u32(0) & OpenFlags.TRUNCATE) != 0;
      default -> false;
    };
  }

  Request copyTo(MemorySegment buffer) {
    return new Request(buffer.asSlice(0, bytes.byteSize()).copyFrom(bytes));
  }

  public int u32(int offset) {
    return bytes.get(JAVA_INT_UNALIGNED, HEADER_BYTES + offset);
  }

  public long u64(int offset) {
    return bytes.get(JAVA_LONG_UNALIGNED, HEADER_BYTES + offset);
  }

  public Name name(int offset) {
    return new Name(bytes.getString(HEADER_BYTES + offset, ISO_8859_1));
  }

  public MemorySegment data(int offset, int length) {
    return bytes.asSlice(HEADER_BYTES + offset, length);
  }
}
