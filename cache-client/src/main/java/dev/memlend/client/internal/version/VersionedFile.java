package dev.memlend.client.internal.version;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import dev.memlend.client.internal.latency.VolumeLatency;
import dev.memlend.client.internal.prefetch.Eagerness;
import dev.memlend.client.internal.prefetch.FilePrefetcher;
import dev.memlend.client.internal.version.FileVersion.Verdict;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads and writes one file by its {@link FileVersion}: it makes the calls that the rule asks for,
 * and holds no lock while it does. Thread-safe.
 */
public final class VersionedFile {
  private static final Duration LONGEST_WAIT_FOR_AGENTS = Duration.ofSeconds(1);

  /**
   * A change on the volume.
   *
   * @param <E> what it throws
   */
  @FunctionalInterface
  public interface Change<E extends IOException> {
    /** Returns the bytes that it gave a new content. */
    Extent apply() throws E;
  }

  private final VersionedFiles files;
  private final FileSystemTraits traits;
  private final FileVersion version;
  private final FillConfirmer confirmer;
  private volatile long checkedNanos;
  private volatile FilePrefetcher.@Nullable File tracked;

  VersionedFile(VersionedFiles files, FileSystemTraits traits, FileVersion version) {
    this.files = files;
    this.traits = traits;
    this.version = version;
    confirmer = new FillConfirmer(version);
    checkedNanos = System.nanoTime() - files.recheckNanos;
  }

  /** Call it at each open and lock. It asks a network volume's server for others' changes. */
  public <E extends IOException> void revalidate(VersionSource<E> volume) throws E {
    stat(volume, /* fresh= */ true);
  }

  /**
   * In place of {@link #revalidate}, under a metadata TTL. No other reader of the file may have
   * been promised a newer version.
   */
  public <E extends IOException> void assume(VersionSource<E> volume) throws E {
    version.useSettings(files.settings);
    checkedNanos = System.nanoTime();
    long ticket = version.ticket();
    version.assume(ticket, volume.stat(/* fresh= */ false), ClockReading.now());
  }

  public CacheValidator validator() {
    return version.validator(System.nanoTime());
  }

  /** Fills native memory. What it read from the volume is cached once the result is confirmed. */
  public ReadResult read(VolumeFile<?> volume, long offset, MemorySegment into) throws IOException {
    prepareRead(volume, offset + into.byteSize());
    return readPrepared(volume, offset, into);
  }

  /**
   * The first half of a {@link #read} up to that byte. It may stat the file, and needs no buffer.
   */
  public <E extends IOException> void prepareRead(VersionSource<E> volume, long end) throws E {
    version.useSettings(files.settings);
    // Past the known end too: the file may have grown, and a short read would be taken for its end.
    if ((System.nanoTime() - checkedNanos >= files.recheckNanos
            || (version.isKnown() && end > version.size()))
        && !version.hasUnobservedWrites()) {
      recheck(volume);
    }
  }

  /** The second half of a {@link #read}. */
  public ReadResult readPrepared(VolumeFile<?> volume, long offset, MemorySegment into)
      throws IOException {
    var ids = idsToRead(new Extent(offset, offset + into.byteSize()));
    if (ids == null) {
      int count = files.cache.readUncached(version.whyUncached(), () -> volume.read(offset, into));
      return new ReadResult(count, null);
    }
    files.recentWrites.prepare(ids, offset, into.byteSize());
    var read =
        new VersionedRead(
            this,
            volume,
            ids,
            track(volume, ids, offset, into.byteSize()),
            /* isPrefetch= */ false);
    return new ReadResult(files.cache.read(read, offset, into), read);
  }

  /** Has {@code change} write the data, or the start of it, at the offset. */
  public <E extends IOException> Extent write(
      VersionSource<E> volume, long offset, MemorySegment data, Change<E> change) throws E {
    statBeforeWrite(volume);
    var write = version.beginWrite(new Extent(offset, offset + data.byteSize()));
    var extent = apply(write, change);
    wrote(volume, version.endWrite(write, extent, System.nanoTime()), extent, data);
    return extent;
  }

  /** As {@link #write}, at the file's end. Only the length of the change's result counts. */
  public <E extends IOException> Extent append(
      VersionSource<E> volume, MemorySegment data, Change<E> change) throws E {
    statBeforeWrite(volume);
    var write = version.beginAppend();
    long end = write.reach.start();
    var result = apply(write, change);
    var extent = new Extent(end, end + result.length());
    wrote(volume, version.endWrite(write, extent, System.nanoTime()), extent, data);
    return result;
  }

  /**
   * Makes any other change to the file's bytes, size, name or attributes.
   *
   * @param byWriter whether it comes through a descriptor that is open for writing, so that {@link
   *     #endTurn} is sure to follow
   */
  public <E extends IOException> Extent change(
      VersionSource<E> volume, boolean byWriter, Change<E> change) throws E {
    statBeforeWrite(volume);
    var write = version.beginChange(byWriter);
    var extent = apply(write, change);
    var after = version.isFollowing(write) ? statOrNull(volume) : null;
    if (after == null) {
      version.abandon(write);
      return extent;
    }
    version.endChange(write, extent, after, ClockReading.now());
    if (!byWriter && !version.isWriting()) {
      endTurn(volume);
    }
    return extent;
  }

  /** Call it before a close or an unlock lets another writer in. */
  public void endTurn(VersionSource<?> volume) {
    observeOwnWrites(volume);
    long now = System.nanoTime();
    long until = now + version.endTurn(now);
    for (long rest = until - now; rest > 0; rest = until - System.nanoTime()) {
      LockSupport.parkNanos(rest);
    }
  }

  /** Whether it has pages that only this client can find, and could {@link #offer}. */
  public boolean hasPagesToOffer() {
    return version.hasOwnPages() && files.cache.isSharing();
  }

  /** Lets the first and last pages of an extent outlast the few recent writes that are held. */
  public void keepEndsOf(Extent extent) {
    for (long offset : new long[] {extent.start(), extent.end() - 1}) {
      var ids = idsOf(offset, 1);
      if (ids != null) {
        files.recentWrites.prepare(ids, offset, 1);
      }
    }
  }

  /**
   * Copies an extent's pages from this client's ids to the one that others derive from the file's
   * attributes. A page that the cache has lost is left out: it never reads the volume.
   */
  public void offer(Extent extent) {
    var id = version.idToOffer(System.nanoTime());
    if (id == null) {
      return;
    }
    long size = version.size();
    try (var arena = Arena.ofConfined()) {
      var buffer = arena.allocate(PAGE_BYTES);
      for (long page = extent.start() / PAGE_BYTES;
          page * PAGE_BYTES < Math.min(extent.end(), size);
          page++) {
        var ids = version.idsToOffer(id, page * PAGE_BYTES, System.nanoTime());
        if (ids == null || !files.cache.awaitRoomToShare(LONGEST_WAIT_FOR_AGENTS)) {
          return;
        }
        var content = buffer.asSlice(0, ids.lengthOf(page));
        files.recentWrites.prepare(ids, page * PAGE_BYTES, 1);
        if (content.byteSize() > 0 && files.cache.peek(ids.keyOf(page), content)) {
          files.cache.keep(new PageKey(id, page), content);
        }
      }
    }
    if (extent.start() < PAGE_BYTES && extent.end() >= size) {
      version.adopt(id, System.nanoTime());
    }
  }

  /** Whether a new instance would know less. */
  public boolean isWorthKeeping() {
    return version.isWorthKeeping(System.nanoTime());
  }

  /** Gives back the memory that it shares with the volume's other files. */
  public void forget() {
    version.forget();
  }

  @Nullable PageIds idsToRead(Extent wanted) {
    return version.idsToRead(wanted, System.nanoTime());
  }

  VolumeLatency latency() {
    return files.latency;
  }

  @Nullable PageIds idsOf(long offset, long length) {
    return version.idsOf(offset, length, System.nanoTime());
  }

  /** Take one just after a fill. */
  long ticket() {
    return version.ticket();
  }

  void confirm(
      VersionSource<?> volume,
      List<FillConfirmer.Pending> fills,
      Consumer<FillConfirmer.Pending> keeper) {
    confirmer.confirm(fills, () -> tryRevalidate(volume), keeper);
  }

  /** Whether a fill that ended before the ticket was taken may be cached under those ids. */
  boolean isUnchanged(VersionSource<?> volume, PageIds ids, Extent filled, long ticket) {
    if (version.judge(ids, filled, ticket) == Verdict.NEEDS_STAT) {
      tryRevalidate(volume);
    }
    return version.judge(ids, filled, ticket) == Verdict.UNCHANGED;
  }

  /**
   * Tells the prefetcher of a read that is about to be made. Null if the file is not one for it.
   */
  private FilePrefetcher.@Nullable File track(
      VolumeFile<?> volume, PageIds ids, long offset, long length) {
    if (!ids.areShared() || offset >= ids.fileSize()) {
      return null;
    }
    var known = tracked;
    var eagerness = Eagerness.of(traits.kind());
    if (!FilePrefetcher.tracks(ids.fileSize(), length, eagerness)) {
      return known != null && known.id.equals(ids.base()) ? known : null;
    }
    var file = files.prefetcher.fileOf(ids.base(), ids.fileSize(), eagerness);
    tracked = file;
    file.noteRead(
        offset,
        Math.clamp(length, 0, Integer.MAX_VALUE),
        new VersionedTarget(files.cache, this, file, volume));
    return file;
  }

  private <E extends IOException> void recheck(VersionSource<E> volume) throws E {
    if (version.isKnown() && !volume.isDeferred()) {
      stat(volume, /* fresh= */ traits.kind().isLocal());
    }
    if (!version.isKnown()) {
      revalidate(volume);
    }
  }

  private <E extends IOException> void stat(VersionSource<E> volume, boolean fresh) throws E {
    version.useSettings(files.settings);
    long start = System.nanoTime();
    checkedNanos = start;
    long ticket = version.ticket();
    var seen = volume.stat(fresh);
    var ended = ClockReading.now();
    version.observe(ticket, seen, fresh, ended);
    if (fresh && !traits.kind().isLocal() && !traits.kind().isImmutable()) {
      files.latency.noteRoundTrip(ended.monotonicNanos() - start, ended.monotonicNanos());
    }
  }

  /** For a stat that only the cache needs: its failure must not fail the caller's own call. */
  private boolean tryRevalidate(VersionSource<?> volume) {
    try {
      revalidate(volume);
      return true;
    } catch (IOException _) {
      version.forget();
      return false;
    }
  }

  private static @Nullable Version statOrNull(VersionSource<?> volume) {
    try {
      return volume.stat(/* fresh= */ true);
    } catch (IOException _) {
      return null;
    }
  }

  private void statBeforeWrite(VersionSource<?> volume) {
    version.useSettings(files.settings);
    if (version.needsStatBeforeWrite()) {
      tryRevalidate(volume);
    }
  }

  private <E extends IOException> Extent apply(FileVersion.Write write, Change<E> change) throws E {
    Extent extent = null;
    try {
      extent = change.apply();
      return extent;
    } finally {
      if (extent == null) {
        version.abandon(write);
      }
    }
  }

  private void wrote(
      VersionSource<?> volume,
      FileVersion.@Nullable Rewrite rewrite,
      Extent extent,
      MemorySegment data) {
    // On a network volume a stat would make each write wait for the server.
    if (traits.kind().isLocal()) {
      observeOwnWrites(volume);
    }
    if (rewrite != null) {
      files.recentWrites.wrote(
          rewrite.before(), rewrite.after(), extent.start(), data.asSlice(0, extent.length()));
    }
  }

  private void observeOwnWrites(VersionSource<?> volume) {
    if (version.hasUnobservedWrites()) {
      tryRevalidate(volume);
    }
  }
}
