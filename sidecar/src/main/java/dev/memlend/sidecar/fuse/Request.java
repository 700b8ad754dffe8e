package dev.memlend.sidecar.fuse;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memlend.sidecar.linux.Name;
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
