package dev.memlend.sidecar.backend.metadata;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.metadata.Answers;
import dev.memlend.client.internal.metadata.DeferredOpens;
import dev.memlend.client.internal.metadata.Found;
import dev.memlend.client.internal.metadata.ListingCursor;
import dev.memlend.client.internal.metadata.OwnChanges;
import dev.memlend.client.internal.metadata.OwnChanges.Subject;
import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.DirectoryEntries;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.SavedFileId;
import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.function.IntConsumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * An open file, which may be <em>deferred</em>: not opened on the volume until a call needs that.
 * If the file has changed by then, that call and all like it get ESTALE.
 */
final class CachingOpenFile extends CachingRef implements OpenFile, DeferredOpens.Deferred {
  private final int flags;
  private final @Nullable ListingCursor cursor;
  private volatile @Nullable OpenFile opened;
  private volatile boolean isVouched;
  private volatile long seenDigest;

  // Guarded by this.
  private OwnChanges.@Nullable Change writing;
  private @Nullable SavedFileId savedId;
  private boolean isStale;
  private boolean isReleased;

  /** It takes over a file that the volume has opened. */
  CachingOpenFile(
      CachingBackend backend,
      Located<OpenFile> real,
      @Nullable Found found,
      @Nullable BackendTree finder) {
    super(backend, real.stat().identity(), found, finder, null);
    flags = real.file().flags();
    cursor = null;
    isVouched = true;
    take(real.file(), real.stat());
    if (mayChange(flags)) {
      writing = cache.changes.begin(List.of(Subject.attributesOf(identity.inode())));
      cache.deferredOpens.openAllAffectedBy(identity, null);
    }
  }

  /** A deferred one. A folder has a cursor. */
  CachingOpenFile(
      CachingBackend backend,
      Found found,
      BackendTree finder,
      int flags,
      @Nullable ListingCursor cursor,
      boolean isVouched) {
    super(backend, found.stat().identity(), found, finder, null);
    this.flags = flags;
    this.cursor = cursor;
    this.isVouched = isVouched;
  }

  static boolean mayChange(int flags) {
    return (flags & OpenFlags.ACCESS_MODE) != OpenFlags.READ_ONLY
        || (flags & OpenFlags.TRUNCATE) != 0;
  }

  @Override
  OpenFile real() throws ErrnoException {
    var known = opened;
    return known != null ? known : openOnVolume();
  }

  private synchronized OpenFile openOnVolume() throws ErrnoException {
    var known = opened;
    if (known != null) {
      return known;
    }
    if (isStale || isReleased) {
      throw new ErrnoException(Errno.ESTALE);
    }
    try (var root = backend.volume.root();
        var real = root.openKnown(requireNonNull(finder).caller(), found(), flags)) {
      var stat =
          cursor != null ? real.stat() : real.file().snapshot(/* fresh= */ true, () -> "").stat();
      if (found().matches(stat)) {
        if (savedId != null) {
          real.file().save(savedId);
        }
        take(real.file().retain(), stat);
        cache.deferredOpens.remove(this);
        return real.file();
      }
    } catch (ErrnoException e) {
      if (!isGone(e)) {
        throw e;
      }
    }
    isStale = true;
    cache.deferredOpens.remove(this);
    throw outdated();
  }

  private void take(OpenFile real, Stat stat) {
    seenDigest = stat.digest();
    if (identity.type() == Stat.REGULAR) {
      cache.openVersions.opened(stat);
    }
    opened = real;
  }

  @Override
  public Found found() {
    return requireNonNull(found);
  }

  @Override
  public void tryOpen() {
    try {
      real();
    } catch (ErrnoException _) {
      // Its next miss fails too, and that reaches the program.
    }
  }

  @Override
  synchronized void release() {
    isReleased = true;
    var real = opened;
    if (real == null) {
      cache.deferredOpens.remove(this);
      return;
    }
    real.close();
    if (identity.type() == Stat.REGULAR) {
      cache.openVersions.closed(identity.inode());
    }
    if (writing != null) {
      writing.close();
    }
  }

  @Override
  public OpenFile retain() {
    super.retain();
    return this;
  }

  @Override
  public boolean isDeferred() {
    var real = opened;
    return real == null || real.isDeferred();
  }

  @Override
  public Stat stat() throws ErrnoException {
    if (cursor != null) {
      return super.stat();
    }
    return opened == null ? found().stat() : real().stat();
  }

  @Override
  public Snapshot snapshot(boolean fresh, Supplier<String> path) throws ErrnoException {
    if (!fresh && opened == null) {
      return Snapshot.of(found().stat(), backend.traits, path);
    }
    var snapshot = real().snapshot(fresh, path);
    if (fresh && identity.type() == Stat.REGULAR && snapshot.stat().digest() != seenDigest) {
      seenDigest = snapshot.stat().digest();
      cache.openVersions.saw(snapshot.stat());
      cache.changes.note(Subject.attributesOf(identity.inode()));
    }
    return snapshot;
  }

  @Override
  public int flags() {
    return flags;
  }

  @Override
  public synchronized void save(SavedFileId id) {
    var real = opened;
    if (real == null) {
      savedId = id;
    } else {
      real.save(id);
    }
  }

  @Override
  public synchronized void cancelSave() {
    savedId = null;
  }

  @Override
  public long listingDigest() {
    return cursor == null || opened != null ? 0 : cursor.digest();
  }

  @Override
  public void list(long position, int maxBytes, DirectoryEntries entries) throws ErrnoException {
    long at = position;
    while (cursor != null) {
      var batch = cursor.list(at);
      if (batch == null) {
        break;
      }
      if (batch.isEmpty() || !batch.stream().allMatch(entries::add)) {
        return;
      }
      at = batch.getLast().next();
    }
    real().list(at, maxBytes, entries);
  }

  @Override
  public void confirmAccess() throws ErrnoException {
    if (isVouched) {
      return;
    }
    var asking = cache.answers.ask(requireNonNull(finder).user(), Answers.MAY_READ);
    try {
      real().confirmAccess();
    } catch (ErrnoException e) {
      throw noted(e);
    }
    asking.answered(found().path(), found().stat(), new byte[0]);
    isVouched = true;
  }

  @Override
  public int read(long offset, MemorySegment into) throws ErrnoException {
    var real = real();
    try {
      return real.read(offset, into);
    } catch (ErrnoException e) {
      throw noted(e);
    }
  }

  @Override
  public int fill(long offset, MemorySegment into) throws ErrnoException {
    var real = real();
    try {
      return real.fill(offset, into);
    } catch (ErrnoException e) {
      throw noted(e);
    }
  }

  /** A bucket tells that an object has been replaced only when it is read. */
  private ErrnoException noted(ErrnoException failure) {
    return failure.is(Errno.ESTALE) ? outdated() : failure;
  }

  @Override
  public boolean canFill() {
    tryOpen();
    var real = opened;
    return real != null && real.canFill();
  }

  @Override
  public void willNeed(long offset, long length) {
    var real = opened;
    if (real != null) {
      real.willNeed(offset, length);
    }
  }

  @Override
  public void dropCachedPages() {
    var real = opened;
    if (real != null) {
      real.dropCachedPages();
    }
  }

  @Override
  public long seek(long offset, int whence) throws ErrnoException {
    return real().seek(offset, whence);
  }

  @Override
  public int write(int uid, int gid, long offset, MemorySegment data) throws ErrnoException {
    return real().write(uid, gid, offset, data);
  }

  @Override
  public int append(int uid, int gid, MemorySegment data) throws ErrnoException {
    return real().append(uid, gid, data);
  }

  @Override
  public void changeAsWriter(Caller caller, AttributeChange change) throws ErrnoException {
    real().changeAsWriter(caller, change);
  }

  @Override
  public void allocate(Caller caller, int mode, long offset, long length) throws ErrnoException {
    real().allocate(caller, mode, offset, length);
  }

  @Override
  public void sync(boolean dataOnly) throws ErrnoException {
    real().sync(dataOnly);
  }

  @Override
  public void flush() throws ErrnoException {
    real().flush();
  }

  @Override
  public void writeOut(Extent extent) throws ErrnoException {
    real().writeOut(extent);
  }

  @Override
  public void limitDirtyPages(Extent written, IntConsumer onError) {
    requireNonNull(opened).limitDirtyPages(written, onError);
  }

  @Override
  public void finishWrites() {
    var real = opened;
    if (real != null) {
      real.finishWrites();
    }
  }

  @Override
  public void lock(RangeLock lock) throws ErrnoException {
    real().lock(lock);
  }

  @Override
  public void lockWholeFile(int type) throws ErrnoException {
    if (opened != null || type != RangeLock.UNLOCKED) {
      real().lockWholeFile(type);
    }
  }

  @Override
  public RangeLock findConflict(RangeLock lock) throws ErrnoException {
    return real().findConflict(lock);
  }

  @Override
  public List<RangeLock> rangeLocks() {
    var real = opened;
    return real == null ? List.of() : real.rangeLocks();
  }

  @Override
  public int wholeFileLockType() {
    var real = opened;
    return real == null ? RangeLock.UNLOCKED : real.wholeFileLockType();
  }
}
