package dev.memlend.sidecar.fs.read;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.ReadResult;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VolumeFile;
import dev.memlend.linux.ErrnoException;
import dev.memlend.protocol.PageKey;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.savings.VolumeTimes;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** Serves reads, through the cache as far as the file's version allows. */
public final class CachedReads {

  private final ReadMemory memory = new ReadMemory();

  private final VolumeTimes times;

  public CachedReads(VolumeTimes times) {
    this.times = times;
  }

  /** Fills the reply's space, and returns the count of bytes. */
  public int read(Handle handle, Extent extent, ReplyContext reply) throws IOException {
    var order = handle.readOrder;
    if (order != null) {
      order.begin(extent);
    }
    boolean missed = true;
    try {
      // This may wait for the volume, so it comes before any memory is taken.
      handle.cached.content.prepareRead(handle.versions(), extent.end());
      var reservation = memory.reserve((int) extent.length());
      reply.whenFreed(reservation::release);
      var result =
          readWithin(new HandleVolumeFile(handle, memory, reservation, times), extent, reply);
      confirm(handle, result, reply);
      missed = reservation.hasMissed();
      handle.file.confirmAccess();
      return result.count();
    } finally {
      if (order != null) {
        order.end(extent, missed);
      }
    }
  }

  /** A miss that has to wait for memory starts again, so that it holds no buffer meanwhile. */
  private static ReadResult readWithin(HandleVolumeFile source, Extent extent, ReplyContext reply)
      throws IOException {
    while (true) {
      try {
        var into = reply.space((int) extent.length());
        return source.handle.cached.content.readPrepared(source, extent.start(), into);
      } catch (NoRoomToMiss _) {
        reply.reset();
        source.reservation.awaitMiss();
      }
    }
  }

  /** A network volume's stat takes as long as the read did, and the reader need not wait for it. */
  private static void confirm(Handle handle, ReadResult result, ReplyContext reply) {
    if (!result.needsConfirming()) {
      return;
    }
    if (handle.cached.kind().isLocal()) {
      result.confirm();
      return;
    }
    var file = handle.file.retain();
    reply.followWith(
        () -> {
          try (file) {
            result.confirmInBackground();
          }
        });
  }

  private static final class NoRoomToMiss extends IOException {
    private static final long serialVersionUID = 1;
  }

  /** What the cache calls when it lacks a page. */
  private record HandleVolumeFile(
      Handle handle, ReadMemory memory, ReadMemory.Reservation reservation, VolumeTimes times)
      implements VolumeFile<IOException> {
    @Override
    public Version stat(boolean fresh) throws ErrnoException {
      long start = System.nanoTime();
      var version = handle.versions().stat(fresh);
      if (fresh && !handle.cached.kind().isImmutable()) {
        times.noteCall(System.nanoTime() - start);
      }
      return version;
    }

    @Override
    public int read(long offset, MemorySegment into) throws IOException {
      miss();
      return times.timeRead(() -> handle.file.read(offset, into));
    }

    @Override
    public boolean canFill() {
      return handle.file.canFill();
    }

    @Override
    public int fill(long offset, MemorySegment into) throws IOException {
      miss();
      int block = handle.cached.traits.preferredFillBytes();
      if (block > PageKey.PAGE_BYTES) {
        willNeed(offset, Math.ceilDiv(offset + into.byteSize(), block) * block - offset);
      }
      return times.timeRead(() -> handle.file.fill(offset, into));
    }

    @Override
    public void willNeed(long offset, long length) {
      handle.file.willNeed(offset, length);
    }

    @Override
    public @Nullable Retained retainForPrefetch() {
      return PrefetchedFile.retain(handle, memory, times);
    }

    private void miss() throws NoRoomToMiss {
      if (!reservation.tryMiss()) {
        throw new NoRoomToMiss();
      }
    }
  }
}
