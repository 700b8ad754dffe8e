package dev.memlend.client.internal.version;

import dev.memlend.client.internal.DeferringSource;
import dev.memlend.client.internal.PrefetchProgress;
import dev.memlend.client.internal.TrackedSource;
import dev.memlend.client.internal.UnconfirmedFill;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.latency.VolumeLatency;
import dev.memlend.client.internal.prefetch.FilePrefetcher;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A file as one read sees it: under the ids that its pages had when the read began. */
final class VersionedRead implements DeferringSource, TrackedSource {
  private final VersionedFile file;
  private final VolumeFile<?> volume;
  private final PageIds ids;
  private final FilePrefetcher.@Nullable File tracked;
  private final boolean isPrefetch;
  private Extent filled = Extent.NONE;
  private List<FillConfirmer.Pending> deferred = List.of();

  VersionedRead(
      VersionedFile file,
      VolumeFile<?> volume,
      PageIds ids,
      FilePrefetcher.@Nullable File tracked,
      boolean isPrefetch) {
    this.tracked = tracked;
    this.isPrefetch = isPrefetch;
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
    return tracked == null
        ? volume.fill(offset, into)
        : tracked.fill(offset, (int) into.byteSize(), isPrefetch, () -> volume.fill(offset, into));
  }

  @Override
  public VolumeLatency volumeLatency() {
    return file.latency();
  }

  @Override
  public PrefetchProgress prefetchProgress() {
    return Objects.requireNonNullElse(tracked, PrefetchProgress.NONE);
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
    return wasFill() && file.isUnchanged(volume, ids, filled, file.ticket());
  }

  @Override
  public void defer(UnconfirmedFill pages) {
    if (deferred.isEmpty()) {
      deferred = new ArrayList<>();
    }
    deferred.add(new FillConfirmer.Pending(ids, filled, file.ticket(), pages));
  }

  boolean hasDeferred() {
    return !deferred.isEmpty();
  }

  @Override
  public void confirm() {
    confirm(Duration.ZERO);
  }

  /**
   * Large fills overflow the queue of puts when they are confirmed together, and other clients wait
   * for them. So they wait this long for room.
   */
  void confirm(Duration forRoom) {
    if (hasDeferred()) {
      var fills = deferred;
      deferred = List.of();
      var budget = new WaitBudget(tracked == null ? Duration.ZERO : forRoom);
      file.confirm(
          volume,
          fills,
          fill ->
              fill.pages()
                  .keep(fill.extent().length() > PageKey.PAGE_BYTES ? budget : WaitBudget.none()));
    }
  }

  /** All on this thread, which so keeps pace with the agents. False if they did not keep up. */
  boolean confirmAlone(Duration forRoom) {
    var budget = new WaitBudget(forRoom);
    for (var fill : deferred) {
      if (file.isUnchanged(volume, ids, fill.extent(), fill.ticket())) {
        fill.pages().keep(budget);
      } else {
        fill.pages().drop();
      }
    }
    deferred = List.of();
    return !budget.isSpent();
  }

  /** Ids beyond the read only guide readahead, so they need not be of the same instant. */
  private PageIds idsAround(long index) {
    var other = ids.covers(index) ? ids : file.idsOf(index * PageKey.PAGE_BYTES, 1);
    return Objects.requireNonNullElse(other, ids);
  }
}
