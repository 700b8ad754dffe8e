package dev.memlend.mount;

import dev.memlend.linux.Mapping;
import java.io.IOException;
import java.nio.ByteOrder;

/**
 * Answers INIT. Whoever mounts does it, so a sidecar and all its successors meet a connection with
 * these settings. A node plugin must go on serving older sidecars, so it asks for no more than
 * their level handles.
 */
final class Negotiation {
  private static final int INIT = 26;
  private static final int MAJOR = 7;
  private static final int MINOR = 31;
  private static final int ASYNC_READ = 1;
  private static final int POSIX_LOCKS = 1 << 1;
  private static final int ATOMIC_O_TRUNC = 1 << 3;
  private static final int BIG_WRITES = 1 << 5;
  private static final int DONT_MASK = 1 << 6;
  private static final int FLOCK_LOCKS = 1 << 10;
  private static final int DO_READDIRPLUS = 1 << 13;
  private static final int READDIRPLUS_AUTO = 1 << 14;
  private static final int ASYNC_DIO = 1 << 15;
  private static final int PARALLEL_DIROPS = 1 << 18;
  private static final int POSIX_ACL = 1 << 20;
  private static final int MAX_PAGES = 1 << 22;

  /** Leaves clearing set-id bits to the volume, which spares a GETXATTR before every write. */
  private static final int HANDLE_KILLPRIV_V2 = 1 << 28;

  /** Says that a second word of flags follows. */
  private static final int INIT_EXT = 1 << 30;

  /** In the second word. It needs Linux 6.6. */
  private static final int DIRECT_IO_ALLOW_MMAP = 1 << 4;

  private static final int MAJOR_OFFSET = 0;
  private static final int MINOR_OFFSET = 4;
  private static final int FLAGS_OFFSET = 12;
  private static final int MORE_FLAGS_OFFSET = 16;
  private static final int UNUSED_REPLY_BYTES = 28;

  // No writeback cache: with it the kernel ignores the size and times that other writers give a
  // file.
  private static final int WANTED =
      ASYNC_READ
          | POSIX_LOCKS
          | BIG_WRITES
          | DONT_MASK
          | FLOCK_LOCKS
          | ASYNC_DIO
          | PARALLEL_DIROPS
          | MAX_PAGES
          | HANDLE_KILLPRIV_V2;

  /**
   * Readahead, direct I/O and RELEASE count as background, and queue in the kernel beyond this. It
   * is twice the most workers that a sidecar has.
   */
  private static final int MAX_BACKGROUND = 1152;

  /** With its 16 workers, a longer queue would only keep other requests waiting. */
  private static final int FIRST_LEVEL_MAX_BACKGROUND = 64;

  private static final int TIME_GRANULARITY_NANOS = 1;

  private Negotiation() {}

  static void answerInit(FuseDevice device, SidecarLevel level) throws IOException {
    try (var buffer = Mapping.anonymous(FuseDevice.REQUEST_BYTES)) {
      var request = device.receive(buffer.memory());
      var header = RequestHeader.of(request);
      var init = request.asSlice(RequestHeader.BYTES).asByteBuffer().order(ByteOrder.nativeOrder());
      if (header.opcode() != INIT
          || init.getInt(MAJOR_OFFSET) != MAJOR
          || init.getInt(MINOR_OFFSET) < MINOR) {
        throw new IOException("the kernel does not speak FUSE " + MAJOR + "." + MINOR);
      }
      int flags = init.getInt(FLAGS_OFFSET) & flagsFor(level);
      int moreFlags =
          (flags & INIT_EXT) == 0 ? 0 : init.getInt(MORE_FLAGS_OFFSET) & DIRECT_IO_ALLOW_MMAP;
      int background = level == SidecarLevel.FIRST ? FIRST_LEVEL_MAX_BACKGROUND : MAX_BACKGROUND;
      device.sendSmall(
          header.unique(),
          0,
          reply ->
              reply
                  .putInt(MAJOR)
                  .putInt(MINOR)
                  .putInt(FuseDevice.MAX_IO_BYTES) // max_readahead
                  .putInt(flags)
                  .putShort((short) background)
                  .putShort((short) (background * 3 / 4)) // congestion_threshold
                  .putInt(FuseDevice.MAX_IO_BYTES) // max_write
                  .putInt(TIME_GRANULARITY_NANOS)
                  .putShort((short) (FuseDevice.MAX_IO_BYTES / 4096)) // max_pages
                  .putShort((short) 0) // map_alignment
                  .putInt(moreFlags)
                  .put(new byte[UNUSED_REPLY_BYTES]));
    }
  }

  /** With POSIX_ACL the kernel judges access, whatever the mount's options say. */
  static int flagsFor(SidecarLevel level) {
    return WANTED
        | (level == SidecarLevel.FIRST
            ? POSIX_ACL
            : ATOMIC_O_TRUNC | DO_READDIRPLUS | READDIRPLUS_AUTO | INIT_EXT);
  }
}
