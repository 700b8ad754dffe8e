package dev.memlend.sidecar.fuse;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memlend.linux.Name;
import dev.memlend.mount.RequestHeader;
import dev.memlend.sidecar.fs.api.Call;
import java.lang.foreign.MemorySegment;

/**
 * The bytes of one request. Reading past their end throws.
 *
 * <pre>
 * | 0 length u32 | 4 opcode u32 | 8 unique u64 | 16 node u64 | 24 uid u32 | 28 gid u32 | 32 pid u32 | 36 unused | 40 body |
 * </pre>
 *
 * @param header the fields that the node plugin reads too
 */
record Request(MemorySegment bytes, RequestHeader header) {
  /** Set in the unique id of a request that the kernel sends again. */
  static final long RESENT = Long.MIN_VALUE;

  private static final int NODE = 16;
  private static final int UID = 24;
  private static final int GID = 28;

  Request(MemorySegment bytes) {
    this(bytes, RequestHeader.of(bytes));
  }

  Op op() {
    return Op.of(header.opcode());
  }

  long node() {
    return bytes.get(JAVA_LONG_UNALIGNED, NODE);
  }

  Call toCall() {
    return new Call(
        header.unique() & ~RESENT,
        (header.unique() & RESENT) != 0,
        node(),
        header.pid(),
        bytes.get(JAVA_INT_UNALIGNED, UID),
        bytes.get(JAVA_INT_UNALIGNED, GID),
        RequestDecoder.decode(this));
  }

  Request copyTo(MemorySegment buffer) {
    return new Request(buffer.asSlice(0, bytes.byteSize()).copyFrom(bytes), header);
  }

  // These offsets count from the start of the body.

  int u32(int offset) {
    return bytes.get(JAVA_INT_UNALIGNED, RequestHeader.BYTES + offset);
  }

  long u64(int offset) {
    return bytes.get(JAVA_LONG_UNALIGNED, RequestHeader.BYTES + offset);
  }

  /** Whether any of these bits is set in a u32. */
  boolean has(int offset, int bits) {
    return (u32(offset) & bits) != 0;
  }

  /** It ends with a NUL. */
  Name name(int offset) {
    return new Name(bytes.getString(RequestHeader.BYTES + offset, ISO_8859_1));
  }

  MemorySegment data(int offset, int length) {
    return bytes.asSlice(RequestHeader.BYTES + offset, length);
  }
}
