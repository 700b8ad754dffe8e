package dev.memlend.sidecar.backend.posix;

import dev.memlend.linux.DirectIo;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.protocol.FileSystemType;
import dev.memlend.protocol.VolumeKind;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * How one open file reads the volume. Fills of a volume that is not local use {@code O_DIRECT},
 * since the node's page cache may hold older bytes than the server. Thread-safe.
 */
final class PosixReader implements AutoCloseable {
  /**
   * The page cache drops only folios that lie wholly in the range, and the largest is this size.
   */
  private static final long FOLIO_BYTES = 2 << 20;

  /** Far enough behind a sequential reader that no other thread still has to read there. */
  private static final long SWEEP_LAG_BYTES = 4 * FOLIO_BYTES;

  private static final int UNDECIDED = -1;
  private static final int BUFFERED = -2;
  private static final int REFUSED = -3;

  private final int fd;
  private final VolumeKind kind;
  private final boolean writable;

  /** The descriptor for direct reads, or one of the three constants. */
  private final AtomicInteger direct = new AtomicInteger(UNDECIDED);

  PosixReader(int fd, VolumeKind kind, FileSystemType type, boolean writable) {
    this.fd = fd;
    this.kind = kind;
    this.writable = writable;
    // There the program's own locks would fail the reads of a second descriptor.
    if (writable && (type == FileSystemType.CIFS || type == FileSystemType.SMB2)) {
      direct.set(REFUSED);
    }
  }

  int read(long offset, MemorySegment into) throws ErrnoException {
    if (kind.isLocal() || writable) {
      return Io.readAt(fd, offset, into);
    }
    // A fill, this sidecar's or an earlier one's, may switch the descriptor at any time.
    return DirectIo.isEnabled(fd) ? DirectIo.readAt(fd, offset, into) : readBuffered(offset, into);
  }

  /** False if the volume will not let this server read past the page cache. */
  boolean canFill() {
    if (direct.get() == UNDECIDED) {
      int chosen = choose();
      if (!direct.compareAndSet(UNDECIDED, chosen)) {
        closeIfOwn(chosen);
      }
    }
    return direct.get() != REFUSED;
  }

  /** Only if it {@link #canFill}. It leaves no second copy of the bytes on the node. */
  int fill(long offset, MemorySegment into) throws ErrnoException {
    if (direct.get() != BUFFERED) {
      return DirectIo.readAt(direct.get(), offset, into);
    }
    int count = Io.readAt(fd, offset, into);
    if (count > 0) {
      dropFromPageCache(offset, count);
    }
    return count;
  }

  void willNeed(long offset, long length) {
    if (direct.get() == BUFFERED) {
      Io.readAhead(fd, offset, length);
    }
  }

  private int readBuffered(long offset, MemorySegment into) throws ErrnoException {
    try {
      return Io.readAt(fd, offset, into);
    } catch (ErrnoException e) {
      if (!DirectIo.isEnabled(fd)) {
        throw e;
      }
      return DirectIo.readAt(fd, offset, into);
    }
  }

  private int choose() {
    try {
      int chosen = kind.isLocal() ? BUFFERED : openDirect();
      if (chosen == BUFFERED) {
        // The volume would read ahead into pages that agents hold.
        Io.stopReadahead(fd);
      }
      return chosen;
    } catch (ErrnoException _) {
      return REFUSED;
    }
  }

  /** Every network file system has the mode, so one without it has no other machine's writes. */
  private int openDirect() throws ErrnoException {
    if (!writable) {
      return DirectIo.enable(fd) ? fd : BUFFERED;
    }
    // Writes must stay buffered, so this takes a second open.
    int second = DirectIo.openForReading(fd);
    return second == DirectIo.UNSUPPORTED ? BUFFERED : second;
  }

  private void dropFromPageCache(long offset, int count) {
    Io.dropFromPageCache(fd, offset, count);
    long boundary = (offset + count) / FOLIO_BYTES * FOLIO_BYTES;
    if (boundary > offset && boundary >= SWEEP_LAG_BYTES) {
      Io.dropFromPageCache(fd, boundary - SWEEP_LAG_BYTES, FOLIO_BYTES);
    }
  }

  private void closeIfOwn(int descriptor) {
    if (descriptor >= 0 && descriptor != fd) {
      Io.close(descriptor);
    }
  }

  @Override
  public void close() {
    closeIfOwn(direct.getAndSet(REFUSED));
  }
}
