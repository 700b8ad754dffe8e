package dev.memlend.client.internal.version;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.prefetch.FilePrefetcher;
import dev.memlend.client.internal.prefetch.PrefetchTarget;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** Makes each prefetch a {@link VersionedRead}, so that the version rule holds for it too. */
record VersionedTarget(
    PageCache cache, VersionedFile file, FilePrefetcher.File tracked, VolumeFile<?> volume)
    implements PrefetchTarget {
  @Override
  public @Nullable Lease tryLease() {
    var retained = volume.retainForPrefetch();
    return retained == null ? null : new VersionedLease(this, retained);
  }

  @Override
  public boolean peekFirstPage(MemorySegment into) {
    return cache.peek(new PageKey(tracked.id, 0), into);
  }

  private static final class VersionedLease implements Lease {
    private final VersionedTarget target;
    private final VolumeFile.Retained retained;
    private @Nullable VersionedRead read;

    VersionedLease(VersionedTarget target, VolumeFile.Retained retained) {
      this.target = target;
      this.retained = retained;
    }

    @Override
    public Outcome fetch(long offset, MemorySegment buffer) throws IOException {
      if (!retained.file().canFill()) {
        return Outcome.REFUSED;
      }
      var ids = target.file.idsToRead(new Extent(offset, offset + buffer.byteSize()));
      if (ids == null || !ids.areShared() || !ids.base().equals(target.tracked.id)) {
        return Outcome.REFUSED;
      }
      read =
          new VersionedRead(
              target.file, retained.file(), ids, target.tracked, /* isPrefetch= */ true);
      return target.cache.prefetch(read, offset, buffer);
    }

    @Override
    public void close() {
      try {
        if (read != null && !read.confirmAlone(ReadResult.LONGEST_WAIT_FOR_PUTS)) {
          target.tracked.pause();
        }
      } finally {
        retained.release().run();
      }
    }
  }
}
