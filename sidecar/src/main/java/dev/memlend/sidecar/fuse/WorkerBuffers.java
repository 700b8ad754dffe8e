package dev.memlend.sidecar.fuse;

import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Mapping;
import java.util.HashSet;
import java.util.Set;

/**
 * The memory that workers read requests into. Every page that a request can reach is resident
 * beforehand: the kernel faults none in for a process that is being killed, and would fail the
 * request with EIO, not keep it for the next sidecar. Thread-safe.
 */
public final class WorkerBuffers {
  /**
   * Replies are built this far into the request's buffer, which halves a worker's memory. Only
   * WRITE and BATCH_FORGET reach that far, and neither has more to read once its reply begins.
   */
  static final int REPLY_OFFSET = 128 * 1024 - Reply.HEADER_BYTES;

  private static final int BYTES = REPLY_OFFSET + Reply.HEADER_BYTES + FuseDevice.MAX_IO_BYTES;

  private final Set<Mapping> inUse = new HashSet<>();
  private int requestBytes = REPLY_OFFSET;

  /** Call it before a file is open for writing. Until then a worker takes a mebibyte less. */
  public synchronized void expectWrites() {
    if (requestBytes < FuseDevice.REQUEST_BYTES) {
      requestBytes = FuseDevice.REQUEST_BYTES;
      inUse.forEach(buffer -> buffer.faultIn(requestBytes));
    }
  }

  synchronized Mapping take() throws ErrnoException {
    var buffer = Mapping.anonymous(BYTES);
    buffer.faultIn(requestBytes);
    inUse.add(buffer);
    return buffer;
  }

  synchronized void free(Mapping buffer) {
    inUse.remove(buffer);
    buffer.close();
  }
}
