package dev.memlend.sidecar.fuse;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Mapping;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;

/**
 * Memory for requests and replies that outgrow a worker's own. A buffer is one page for headers and
 * a power of two for data, so a small call that hangs never holds a large one. Thread-safe.
 */
final class BufferPool {
  static final int HEADER_PAGE_BYTES = 4096;

  private static final int LEAST_DATA_BYTES = 16 * 1024;
  private static final long MAX_IDLE_BYTES = 8 << 20;

  private final Map<Long, ArrayDeque<Mapping>> idleBySize = new HashMap<>();
  private long idleBytes;

  Mapping take(int dataBytes) throws ErrnoException {
    long size =
        HEADER_PAGE_BYTES + 2 * Long.highestOneBit(Math.max(dataBytes, LEAST_DATA_BYTES) - 1L);
    synchronized (this) {
      var idle = idleBySize.get(size);
      if (idle != null && !idle.isEmpty()) {
        idleBytes -= size;
        return idle.pop();
      }
    }
    return Mapping.anonymous(size);
  }

  void giveBack(Mapping buffer) {
    long size = buffer.memory().byteSize();
    synchronized (this) {
      if (idleBytes + size <= MAX_IDLE_BYTES) {
        idleBytes += size;
        idleBySize.computeIfAbsent(size, _ -> new ArrayDeque<>()).push(buffer);
        return;
      }
    }
    buffer.close();
  }

  /** Frees those that are not in use. */
  synchronized void trim() {
    idleBySize.values().forEach(idle -> idle.forEach(Mapping::close));
    idleBySize.clear();
    idleBytes = 0;
  }
}
