package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.ReadResult;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VolumeFile;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.linux.ErrnoException;
import java.io.IOException;
import java.lang.foreign.MemorySegment;

/** Serves READ, through the cache as far as the file's version allows. */
final class Reads {
  private final Throttle throttle;
  private final ReadMemory memory = new ReadMemory();

  Reads(Throttle throttle) {
    this.throttle = throttle;
  }

  void read(Handle handle, long offset, int length, Reply reply) throws IOException {
    var extent = new Extent(offset, offset + length);
    Source source = null;
    var order = handle.readOrder;
    if (order != null) {
      order.begin(extent);
    }
    try (var reservation = memory.reserve(length)) {
      source = new Source(handle, reservation);
      var result = handle.file.content.read(source, offset, reply.space(length));
      reply.advance(result.count());
      confirm(handle, result, reply);
    } finally {
      if (order != null) {
        order.end(extent, source == null || source.missed);
      }
    }
  }

  /** A network volume's stat takes as long as the read did, and the reader need not wait for it. */
  private static void confirm(Handle handle, ReadResult result, Reply reply) {
    if (!result.needsConfirming()) {
      return;
    }
    if (handle.file.kind().isLocal()) {
      result.confirm();
      return;
    }
    handle.retain();
    reply.followWith(
        () -> {
          try {
            result.confirm();
          } finally {
            handle.release();
          }
        });
  }

  private final class Source implements VolumeFile<ErrnoException> {
    private final Handle handle;
    private final ReadMemory.Reservation reservation;
    private boolean missed;

    Source(Handle handle, ReadMemory.Reservation reservation) {
      this.handle = handle;
      this.reservation = reservation;
    }

    @Override
    public Version stat(boolean fresh) throws ErrnoException {
      return reservation.without(() -> handle.file.through(handle.fd).stat(fresh));
    }

    @Override
    public int read(long offset, MemorySegment into) throws ErrnoException {
      miss(into);
      return throttled(handle.reader.read(offset, into));
    }

    @Override
    public boolean canFill() {
      return handle.reader.canFill();
    }

    @Override
    public int fill(long offset, MemorySegment into) throws ErrnoException {
      miss(into);
      return throttled(handle.reader.fill(offset, into));
    }

    @Override
    public void willNeed(long offset, long length) {
      handle.reader.willNeed(offset, length);
    }

    private void miss(MemorySegment into) {
      missed = true;
      reservation.miss(into);
    }

    private int throttled(int count) {
      throttle.pass(count);
      return count;
    }
  }
}
