package dev.memlend.client.internal.version;

import dev.memlend.client.PageSource;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.Objects;

/** A file as one read sees it: under the ids that its pages had when the read began. */
final class VersionedRead implements PageSource {
  private final VersionedFile file;
  private final VolumeFile<?> volume;
  private final PageIds ids;
  private Extent filled = Extent.NONE;

  VersionedRead(VersionedFile file, VolumeFile<?> volume, PageIds ids) {
    this.file = file;
    this.volume = volume;
    this.ids = ids;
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
    if (!ids.settled() || !volume.canFill()) {
      return volume.read(offset, into);
    }
    filled = new Extent(offset, offset + into.byteSize());
    return volume.fill(offset, into);
  }

  @Override
  public void willNeed(long offset, long length) {
    volume.willNeed(offset, length);
  }

  @Override
  public boolean isSettled() {
    return ids.settled();
  }

  @Override
  public boolean isUnchanged() {
    return filled.length() > 0 && file.confirm(volume, ids, filled);
  }

  /** Ids beyond the read only guide readahead, so they need not be of the same instant. */
  private PageIds idsAround(long index) {
    var other = ids.covers(index) ? ids : file.idsOf(index * PageKey.PAGE_BYTES, 1);
    return Objects.requireNonNullElse(other, ids);
  }
}
