package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.Intents;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * Appends exactly once, though a server that died may have written all of the data, or the start of
 * it.
 */
final class Appends {
  /** How much that others appended meanwhile is searched for the data. */
  private static final int MAX_SEARCH_BYTES = 16 << 20;

  private final Intents intents;
  private final Impersonation impersonation;

  @FunctionalInterface
  interface Appender {
    int append(MemorySegment data) throws ErrnoException;
  }

  Appends(Intents intents, Impersonation impersonation) {
    this.impersonation = impersonation;
    this.intents = intents;
  }

  /** With a size of -1 the file's end is taken to be where the kernel has it. */
  Extent append(Request request, int fd, long size, MemorySegment data, Appender appender)
      throws ErrnoException {
    long end = size >= 0 ? size : request.u64(8);
    long originalEnd = intents.begin(request, end);
    int done =
        request.isResent() && (size < 0 || originalEnd != end)
            ? alreadyThere(fd, originalEnd, data)
            : 0;
    int count = done < data.byteSize() ? done + appender.append(data.asSlice(done)) : done;
    return new Extent(Math.max(0, end - done), Math.max(0, end - done) + count);
  }

  private int alreadyThere(int fd, long from, MemorySegment data) throws ErrnoException {
    try (var reader =
            impersonation.callAsServerOrOwner(
                () -> Stat.of(fd),
                () -> Directories.open(Name.ofDescriptor(fd), OpenFlags.READ_ONLY));
        var arena = Arena.ofConfined()) {
      var tail = arena.allocate(Math.clamp(Stat.fresh(fd).size() - from, 0, MAX_SEARCH_BYTES));
      return matchedBytes(tail.asSlice(0, Io.readAt(reader.fd(), from, tail)), data);
    }
  }

  /**
   * All of the data if the tail contains it, and otherwise the whole tail if the data starts with
   * that.
   */
  static int matchedBytes(MemorySegment tail, MemorySegment data) {
    long length = data.byteSize();
    for (long at = 0; at + length <= tail.byteSize(); at++) {
      if (MemorySegment.mismatch(tail, at, at + length, data, 0, length) < 0) {
        return (int) length;
      }
    }
    return tail.mismatch(data) == tail.byteSize() ? (int) tail.byteSize() : 0;
  }
}
