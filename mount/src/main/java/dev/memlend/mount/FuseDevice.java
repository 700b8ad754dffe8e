package dev.memlend.mount;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.Consumer;

/** One descriptor of a FUSE connection. Any number of threads may use it. */
public record FuseDevice(int fd) implements AutoCloseable {
  /** The most data in one read or write. */
  public static final int MAX_IO_BYTES = 1 << 20;

  /** The least that the kernel lets a request be read into. */
  public static final int REQUEST_BYTES = MAX_IO_BYTES + 4096;

  /** INIT bounds a read only in pages, and those may be of 64 KiB. */
  static final String MAX_READ_OPTION = ",max_read=" + MAX_IO_BYTES;

  static final String PATH = "/dev/fuse";

  private static final long IOC_CLONE = 0x8004e500L;
  private static final int NOTIFY_INVAL_INODE = 2;
  private static final int NOTIFY_STORE = 4;
  private static final int NOTIFY_RESEND = 7;
  private static final int SMALL_MESSAGE_BYTES = 128;

  static FuseDevice open() throws IOException {
    try {
      return new FuseDevice(Directories.open(Name.of(PATH), OpenFlags.READ_WRITE).release());
    } catch (ErrnoException e) {
      throw e.explained("cannot open " + PATH + ", which a mount needs");
    }
  }

  public static boolean isOne(int fd) throws ErrnoException {
    var stat = Stat.of(fd);
    return stat.identity().type() == Stat.CHARACTER_DEVICE
        && stat.rdev() == Stat.deviceNumber(10, 229);
  }

  /**
   * Another descriptor of the connection. Closing it fails the requests that were read from it, and
   * no others.
   */
  public FuseDevice openClone() throws IOException {
    try (var clone = new Descriptor(open().fd)) {
      Io.control(clone.fd(), IOC_CLONE, fd);
      return new FuseDevice(clone.release());
    }
  }

  /** Whether a call failed because the mount is gone. */
  public static boolean hasEnded(ErrnoException failure) {
    return failure.is(Errno.ENODEV) || failure.is(Errno.ECONNABORTED);
  }

  /**
   * Returns the part of the buffer that holds a request. Fails with ENODEV once the mount is gone.
   */
  public MemorySegment receive(MemorySegment buffer) throws ErrnoException {
    return buffer.asSlice(0, Io.read(fd, buffer));
  }

  /** Replies with no body. An errno of 0 is success. */
  public void answer(long unique, int errno) throws ErrnoException {
    sendSmall(unique, -errno, _ -> {});
  }

  public void invalidateAttributes(long node) throws ErrnoException {
    // A negative offset leaves the pages.
    invalidatePages(node, -1);
  }

  /**
   * Writes out and drops the pages from an offset on. Waits, beyond the reach of SIGKILL, until the
   * file's reads and writes in flight have been answered.
   */
  public void invalidatePages(long node, long from) throws ErrnoException {
    sendSmall(0, NOTIFY_INVAL_INODE, body -> body.putLong(node).putLong(from).putLong(0));
  }

  /**
   * Puts a byte in the kernel's cache of a file, which grows to hold it. It waits for a read of
   * that page.
   */
  public void store(long node, long offset, byte value) throws ErrnoException {
    sendSmall(
        0, NOTIFY_STORE, body -> body.putLong(node).putLong(offset).putInt(1).putInt(0).put(value));
  }

  /** Queues again every request that was read but not answered. It needs Linux 6.9. */
  public void resendUnanswered() throws ErrnoException {
    sendSmall(0, NOTIFY_RESEND, _ -> {});
  }

  /**
   * The header is {@code | 0 length u32 | 4 negated errno, or notification i32 | 8 unique u64 |}.
   */
  void sendSmall(long unique, int error, Consumer<ByteBuffer> body) throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      var memory = arena.allocate(SMALL_MESSAGE_BYTES);
      var message = memory.asByteBuffer().order(ByteOrder.nativeOrder());
      body.accept(message.putInt(0).putInt(error).putLong(unique));
      message.putInt(0, message.position());
      send(memory.asSlice(0, message.position()));
    }
  }

  /** Writes one whole reply or notification, which must be in native memory. */
  public void send(MemorySegment message) throws ErrnoException {
    try {
      Io.write(fd, message);
    } catch (ErrnoException e) {
      // The kernel has already given up on that request, or forgotten that node.
      if (!e.is(Errno.ENOENT)) {
        throw e;
      }
    }
  }

  @Override
  public void close() {
    Io.close(fd);
  }
}
