package dev.memlend.sidecar.fuse;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Mapping;
import dev.memlend.mount.FuseDevice;
import java.util.ArrayDeque;
import java.util.HashSet;
import java.util.Set;

/**
 * The memory that workers read requests into. Every page that a request can reach is resident
 * beforehand: the kernel faults none in for a process that is being killed, and would fail the
 * request with EIO, not keep it for the next sidecar. Thread-safe.
 */
final class ReceiveBuffers {
  /** Only WRITE and BATCH_FORGET can be longer. */
  private static final int SHORT_REQUEST_BYTES = 128 * 1024;

  private final Set<Mapping> all = new HashSet<>();
  private final ArrayDeque<Mapping> idle = new ArrayDeque<>();
  private int residentBytes = SHORT_REQUEST_BYTES;

  /** Call it before a file is open for writing. Until then a buffer takes a mebibyte less. */
  synchronized void expectWrites() {
    if (residentBytes < FuseDevice.REQUEST_BYTES) {
      residentBytes = FuseDevice.REQUEST_BYTES;
      all.forEach(buffer -> buffer.faultIn(residentBytes));
    }
  }

  synchronized Mapping take() throws ErrnoException {
    if (!idle.isEmpty()) {
      return idle.pop();
    }
    var buffer = Mapping.anonymous(FuseDevice.REQUEST_BYTES);
    buffer.faultIn(residentBytes);
    all.add(buffer);
    return buffer;
  }

  synchronized void giveBack(Mapping buffer) {
    idle.push(buffer);
  }

  /** Frees those that are not in use. */
  synchronized void trim() {
    for (var buffer : idle) {
      all.remove(buffer);
      buffer.close();
    }
    idle.clear();
  }
}
