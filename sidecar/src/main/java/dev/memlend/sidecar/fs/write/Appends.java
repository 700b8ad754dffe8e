package dev.memlend.sidecar.fs.write;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.Write;
import dev.memlend.sidecar.fs.handle.Handle;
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

  Appends(Intents intents) {
    this.intents = intents;
  }

  Extent append(Call call, Handle handle, Write write) throws ErrnoException {
    // On a network volume a stat would wait for the earlier writes, so the kernel's size must do.
    boolean exact = handle.cached.kind().isLocal();
    long end = exact ? handle.file.stat().size() : write.offset();
    long originalEnd = intents.begin(call, end);
    var data = write.data();
    int done =
        call.isResent() && (!exact || originalEnd != end)
            ? alreadyThere(handle, originalEnd, data)
            : 0;
    int count =
        done < data.byteSize()
            ? done + handle.file.append(call.uid(), call.gid(), data.asSlice(done))
            : done;
    return new Extent(Math.max(0, end - done), Math.max(0, end - done) + count);
  }

  private static int alreadyThere(Handle handle, long from, MemorySegment data)
      throws ErrnoException {
    try (var reader = handle.file.open(Caller.SERVER, OpenFlags.READ_ONLY);
        var arena = Arena.ofConfined()) {
      long size = handle.file.snapshot(/* fresh= */ true, () -> "").stat().size();
      var tail = arena.allocate(Math.clamp(size - from, 0, MAX_SEARCH_BYTES));
      return matchedBytes(tail.asSlice(0, reader.read(from, tail)), data);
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
