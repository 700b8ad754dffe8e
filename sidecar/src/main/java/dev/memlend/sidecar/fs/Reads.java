package dev.memlend.sidecar.fs;

import dev.memlend.client.PageCache;
import dev.memlend.client.PageSource;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.version.PageIds;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.Objects;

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

  Reads(PageCache cache, Volume volume) {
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
    if (ids == null) {
      return cache.readUncached(new Untrusted(handle), offset, into);
    }
    file.freshPages.prepare(ids, offset, into.byteSize());
    return cache.read(new Trusted(handle, ids, offset, into.byteSize()), offset, into);
  }

  private int readVolume(Handle handle, long offset, MemorySegment into) throws IOException {
    int count = Io.readAt(handle.fd, offset, into);
    volume.throttle().pass(count);
    return count;
  }

  /** A file whose pages have no ids yet. */
  private final class Untrusted implements PageSource {
    private final Handle handle;

    Untrusted(Handle handle) {
      this.handle = handle;
    }

    @Override
    public long size() {
      return handle.file.version.size();
    }

    @Override
    public FileId idOfPage(long index) {
      return FileId.unique();
    }

    @Override
    public int read(long offset, MemorySegment into) throws IOException {
      return readVolume(handle, offset, into);
    }

    @Override
    public boolean isUnchanged() {
      return false;
    }
  }

  private final class Trusted implements PageSource {
    private final Handle handle;
    private final PageIds ids;
    private final long start;
    private final long length;

    Trusted(Handle handle, PageIds ids, long start, long length) {
      this.handle = handle;
      this.ids = ids;
      this.start = start;
      this.length = length;
    }

    @Override
    public long size() {
      return ids.fileSize();
    }

    @Override
    public FileId idOfPage(long index) {
      return idsAround(index).of(index);
    }

    @Override
    public boolean isPrivate(long index) {
      return idsAround(index).isWritten(index);
    }

    @Override
    public int read(long offset, MemorySegment into) throws IOException {
      // The volume would read ahead into pages that agents hold, and keep a second copy of them.
      handle.reader.stopReadahead();
      int count = readVolume(handle, offset, into);
      if (count > 0) {
        dropVolumeCopy(offset, count);
      }
      return count;
    }

    @Override
    public void willNeed(long offset, long bytes) {
      Io.readAhead(handle.fd, offset, bytes);
    }

    @Override
    public boolean isSettled() {
      return ids.settled();
    }

    @Override
    public boolean isUnchanged() throws IOException {
      if (!ids.settled()) {
        return false;
      }
      handle.file.revalidate(handle.fd);
      var now = handle.file.idsOf(volume, start, length);
      return now != null && ids.namesSamePagesAs(now);
    }

    /** Ids beyond the read only guide readahead, so they need not be of the same instant. */
    private PageIds idsAround(long index) {
      var other =
          ids.covers(index) ? ids : handle.file.idsOf(volume, index * PageKey.PAGE_BYTES, 1);
      return Objects.requireNonNullElse(other, ids);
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
