package dev.memlend.mount;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import java.lang.foreign.MemorySegment;

/**
 * As much of a FUSE request as it takes to hold or fail it, without serving it.
 *
 * @param unique what the reply must carry
 * @param pid the calling thread, or 0 if that is the kernel itself or cannot be seen from here
 */
public record RequestHeader(int opcode, long unique, int pid) {
  /** The request's body starts here. */
  public static final int BYTES = 40;

  private static final int OPCODE_OFFSET = 4;
  private static final int UNIQUE_OFFSET = 8;
  private static final int PID_OFFSET = 32;

  public static RequestHeader of(MemorySegment request) {
    return new RequestHeader(
        request.get(JAVA_INT_UNALIGNED, OPCODE_OFFSET),
        request.get(JAVA_LONG_UNALIGNED, UNIQUE_OFFSET),
        request.get(JAVA_INT_UNALIGNED, PID_OFFSET));
  }
}
