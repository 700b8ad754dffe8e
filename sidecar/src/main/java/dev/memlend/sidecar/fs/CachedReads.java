package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.ReadResult;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VolumeFile;
import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.fuse.Reply;
import java.io.IOException;
import java.lang.foreign.MemorySegment;

/** Serves READ, through the cache as far as the file's version allows. */
final class CachedReads {
  private final Throttle throttle;
  private final ReadMemory memory = new ReadMemory();

  CachedReads(Throttle throttle) {
    this.throttle = throttle;
  }

  void read(Handle handle, long offset, int length, Reply reply) throws IOException {
    var extent = new Extent(offset, offset + length);
    var order = handle.readOrder;
    if (order == null) {
      serve(handle, extent, reply);
      return;
    }
    order.begin(extent);
    boolean missed = true;
    try {
      missed = serve(handle, extent, reply);
    } finally {
      order.end(extent, missed);
    }
  }

  /** Returns whether it read the volume. */
  private boolean serve(Handle handle, Extent extent, Reply reply) throws IOException {
    // This may wait for the volume, so it comes before any memory is taken.
    handle.file.content.prepareRead(handle.file.through(handle.fd), extent.end());
    var reservation = memory.reserve((int) extent.length());
    reply.whenFreed(reservation::release);
    var result = readWithin(reservation, handle, extent, reply);
    reply.advance(result.count());
    confirm(handle, result, reply);
    return reservation.hasMissed();
  }

  /** A miss that has to wait for memory starts again, so that it holds no buffer meanwhile. */
  private ReadResult readWithin(
      ReadMemory.Reservation reservation, Handle handle, Extent extent, Reply reply)
      throws IOException {
    var source = new Source(handle, reservation);
    while (true) {
      try {
        return handle.file.content.readPrepared(
            source, extent.start(), reply.space((int) extent.length()));
      } catch (NoRoomToMiss _) {
        reply.reset();
        reservation.awaitMiss();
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

  private static final class NoRoomToMiss extends IOException {
    private static final long serialVersionUID = 1;
  }

  private final class Source implements VolumeFile<IOException> {
    private final Handle handle;
    private final ReadMemory.Reservation reservation;

    Source(Handle handle, ReadMemory.Reservation reservation) {
      this.handle = handle;
      this.reservation = reservation;
    }

    @Override
    public Version stat(boolean fresh) throws ErrnoException {
      return handle.file.through(handle.fd).stat(fresh);
    }

    @Override
    public int read(long offset, MemorySegment into) throws IOException {
      miss();
      return throttled(handle.reader.read(offset, into));
    }

    @Override
    public boolean canFill() {
      return handle.reader.canFill();
    }

    @Override
    public int fill(long offset, MemorySegment into) throws IOException {
      miss();
      return throttled(handle.reader.fill(offset, into));
    }

    @Override
    public void willNeed(long offset, long length) {
      handle.reader.willNeed(offset, length);
    }

    private void miss() throws NoRoomToMiss {
      if (!reservation.tryMiss()) {
        throw new NoRoomToMiss();
      }
    }

    private int throttled(int count) {
      throttle.pass(count);
      return count;
    }
  }
}
