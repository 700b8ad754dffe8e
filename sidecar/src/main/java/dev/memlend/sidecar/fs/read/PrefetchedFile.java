package dev.memlend.sidecar.fs.read;

import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VolumeFile;
import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.savings.VolumeTimes;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** A handle's file, as a prefetch reads it: with no request behind it, and its memory in hand. */
record PrefetchedFile(Handle handle, VolumeTimes times) implements VolumeFile<ErrnoException> {
  static @Nullable Retained retain(Handle handle, ReadMemory memory, VolumeTimes times) {
    // A writer's version would not last, and reads out of order would restart a bucket's download.
    if (handle.isWritable() || handle.readOrder != null || !memory.tryReserveForPrefetch()) {
      return null;
    }
    if (!handle.tryRetainFile()) {
      memory.releaseFromPrefetch();
      return null;
    }
    return new Retained(
        new PrefetchedFile(handle, times),
        () -> {
          memory.releaseFromPrefetch();
          handle.file.close();
        });
  }

  @Override
  public Version stat(boolean fresh) throws ErrnoException {
    return handle.versions().stat(fresh);
  }

  @Override
  public int read(long offset, MemorySegment into) throws ErrnoException {
    return times.timePrefetch(() -> handle.file.read(offset, into));
  }

  @Override
  public boolean canFill() {
    return handle.file.canFill();
  }

  @Override
  public int fill(long offset, MemorySegment into) throws ErrnoException {
    return times.timePrefetch(() -> handle.file.fill(offset, into));
  }
}
