package dev.memlend.linux;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** System calls on ranges of this process's memory. A range starts on a page's boundary. */
public final class Memory {
  // Advice for madvise(2).
  public static final int DONT_NEED = 4;
  public static final int FREE = 8;
  public static final int HUGE_PAGE = 14;
  public static final int NO_HUGE_PAGE = 15;
  public static final int DONT_DUMP = 16;

  /** Since Linux 5.4. */
  public static final int COLD = 20;

  /** Since Linux 5.14. */
  public static final int POPULATE_WRITE = 23;

  private Memory() {}

  /** A slow call: keep the result. */
  public static int pageBytes() {
    return (int) Libc.call("getpagesize");
  }

  /**
   * Private memory that costs nothing until it is written, and is unmapped when the arena closes.
   *
   * @param alignment a power of two
   */
  @SuppressWarnings("restricted")
  public static MemorySegment reserve(long bytes, long alignment, Arena arena)
      throws ErrnoException {
    var mapping = Mapping.anonymous(bytes + alignment);
    return MemorySegment.ofAddress((mapping.memory().address() + alignment - 1) & -alignment)
        .reinterpret(bytes, arena, _ -> mapping.close());
  }

  /** False if the kernel refuses. */
  public static boolean advise(long address, long bytes, int advice) {
    return Syscall.MADVISE.callUnchecked(address, bytes, advice, 0) == 0;
  }

  /**
   * Writes a byte for each page, whose lowest bit says that the page is resident. Asking does not
   * mark pages as used. False if the kernel refuses.
   */
  public static boolean residency(long address, long bytes, MemorySegment into) {
    return Syscall.MINCORE.callUnchecked(address, bytes, into.address(), 0) == 0;
  }
}
