package dev.memlend.client.internal.version;

import dev.memlend.client.internal.DeferringSource;
import dev.memlend.client.internal.UnconfirmedFill;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** A file as one read sees it: under the ids that its pages had when the read began. */
final class VersionedRead implements DeferringSource {
  private final VersionedFile file;
  private final VolumeFile<?> volume;
  private final PageIds ids;
  private Extent filled = Extent.NONE;
  private List<FillConfirmer.Fill> deferred = List.of();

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
    filled = Extent.NONE;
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
  public boolean wasFill() {
    return filled.length() > 0;
  }

  @Override
  public boolean isUnchanged() {
    return wasFill() && file.isUnchanged(volume, ids, filled);
  }

  @Override
  public void defer(UnconfirmedFill pages) {
    if (deferred.isEmpty()) {
      deferred = new ArrayList<>();
    }
    deferred.add(new FillConfirmer.Fill(ids, filled, file.ticket(), pages));
  }

  boolean hasDeferred() {
    return !deferred.isEmpty();
  }

  @Override
  public void confirm() {
    if (hasDeferred()) {
      var fills = deferred;
      deferred = List.of();
      file.confirm(volume, fills);
    }
  }

  /** Ids beyond the read only guide readahead, so they need not be of the same instant. */
  private PageIds idsAround(long index) {
    var other = ids.covers(index) ? ids : file.idsOf(index * PageKey.PAGE_BYTES, 1);
    return Objects.requireNonNullElse(other, ids);
  }
}
