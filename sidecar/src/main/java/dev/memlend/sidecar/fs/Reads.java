package dev.memlend.sidecar.fs;

import dev.memlend.client.PageCache;
import dev.memlend.client.PageSource;
import dev.memlend.protocol.FileId;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.version.PageIds;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * Serves READ: through the cache while the file's version is trusted, and otherwise from the
 * volume.
 */
final class Reads {
  /**
   * The page cache drops only folios that lie wholly in the range, and the largest is this size.
   */
  private static final long FOLIO_BYTES = 2 << 20;

  /** Far enough behind a sequential reader that no other thread still has to read there. */
  private static final long SWEEP_LAG_BYTES = 4 * FOLIO_BYTES;

  private final PageCache cache;
  private final Volume volume;
  private final FreshPages freshPages;

  Reads(PageCache cache, Volume volume, FreshPages freshPages) {
    this.freshPages = freshPages;
    this.cache = cache;
    this.volume = volume;
  }

  int read(Handle handle, long offset, MemorySegment into) throws IOException {
    var file = handle.file;
    // Past the known end too: the kernel may have learnt that the file has grown, and takes a short
    // read for its end.
    if (file.isDueForAGlance(System.nanoTime()) || offset + into.byteSize() > file.version.size()) {
      file.glance(handle.fd);
    }
    var ids = file.idsOf(volume, offset, into.byteSize());
    var source = new Source(handle, ids, offset, into.byteSize());
    if (ids == null) {
      return cache.readUncached(source, offset, into);
    }
    freshPages.prepare(ids, offset, into.byteSize());
    return cache.read(source, offset, into);
  }

  private final class Source implements PageSource {
    private final Handle handle;
    private final @Nullable PageIds ids;
    private final long start;
    private final long length;

    Source(Handle handle, @Nullable PageIds ids, long start, long length) {
      this.handle = handle;
      this.ids = ids;
      this.start = start;
      this.length = length;
    }

    @Override
    public long size() {
      return ids == null ? handle.file.version.size() : ids.fileSize();
    }

    @Override
    public FileId idOfPage(long index) {
      return ids == null ? FileId.unique() : ids.of(index);
    }

    @Override
    public int read(long offset, MemorySegment into) throws IOException {
      int count = Io.readAt(handle.fd, offset, into);
      volume.throttle().pass(count);
      if (ids != null && count > 0) {
        dropVolumeCopy(offset, count);
      }
      return count;
    }

    @Override
    public boolean isUnchanged() throws IOException {
      handle.file.revalidate(handle.fd);
      var now = handle.file.idsOf(volume, start, length);
      return ids != null && ids.settled() && now != null && ids.namesSamePagesAs(now);
    }

    private void dropVolumeCopy(long offset, int count) {
      Io.dropFromPageCache(handle.fd, offset, count);
      long boundary = (offset + count) / FOLIO_BYTES * FOLIO_BYTES;
      if (boundary > offset && boundary >= SWEEP_LAG_BYTES) {
        Io.dropFromPageCache(handle.fd, boundary - SWEEP_LAG_BYTES, FOLIO_BYTES);
      }
    }
  }
}
