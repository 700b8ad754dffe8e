package dev.memlend.sidecar.backend.bucket;

import dev.memlend.client.internal.bucket.BucketFolder;
import dev.memlend.client.internal.bucket.ObjectReader;
import dev.memlend.client.internal.metadata.Entry;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.DirectoryEntries;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.SavedFileId;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** An open object or folder. */
final class BucketFile extends BucketRef implements OpenFile {
  private static final int SEEK_DATA = 3;
  private static final long ATTRIBUTES_VALID_NANOS = Duration.ofSeconds(1).toNanos();

  private final ObjectReader reader;
  private @Nullable BucketFolder folder;
  private long listedNanos;
  private long listedUpTo;

  BucketFile(BucketBackend backend, Name path, Entry entry, boolean isAllowed) {
    super(backend, path, entry);
    reader = new ObjectReader(backend.bucket, path, stat(), tag(), isAllowed);
  }

  @Override
  public OpenFile retain() {
    return this;
  }

  @Override
  public int flags() {
    return OpenFlags.READ_ONLY;
  }

  @Override
  public boolean isDeferred() {
    return true;
  }

  @Override
  public void save(SavedFileId id) {}

  @Override
  public void confirmAccess() throws ErrnoException {
    reader.confirmAccess();
  }

  @Override
  public synchronized void list(long position, int maxBytes, DirectoryEntries entries)
      throws ErrnoException {
    if (folder == null) {
      folder = backend.bucket.open(path);
    }
    var batch = folder.list(position);
    if (!batch.isEmpty() && (position == 0 || batch.getLast().next() != listedUpTo)) {
      listedUpTo = batch.getLast().next();
      listedNanos = System.nanoTime();
    }
    // A slow reader must not be given attributes that have waited for it.
    boolean isRecent = System.nanoTime() - listedNanos < ATTRIBUTES_VALID_NANOS;
    for (var each : batch) {
      if (!entries.add(isRecent ? each : each.with(null, Name.EMPTY))) {
        return;
      }
    }
  }

  @Override
  public int read(long offset, MemorySegment into) throws ErrnoException {
    return reader.read(offset, into);
  }

  @Override
  public boolean canFill() {
    return true;
  }

  @Override
  public int fill(long offset, MemorySegment into) throws ErrnoException {
    return read(offset, into);
  }

  @Override
  public void willNeed(long offset, long length) {}

  @Override
  public long seek(long offset, int whence) throws ErrnoException {
    if (offset < 0 || offset >= stat().size()) {
      throw new ErrnoException(Errno.ENXIO);
    }
    return whence == SEEK_DATA ? offset : stat().size();
  }

  @Override
  public int write(int uid, int gid, long offset, MemorySegment data) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public int append(int uid, int gid, MemorySegment data) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void changeAsWriter(Caller caller, AttributeChange change) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void allocate(Caller caller, int mode, long offset, long length) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void sync(boolean dataOnly) {}

  @Override
  public void flush() {}

  /** An exclusive one takes a file that is open for writing, so none can stand in another's way. */
  @Override
  public void lock(RangeLock lock) {}

  @Override
  public RangeLock findConflict(RangeLock lock) {
    return lock.withType(RangeLock.UNLOCKED);
  }

  @Override
  public List<RangeLock> rangeLocks() {
    return List.of();
  }

  @Override
  public void lockWholeFile(int type) throws ErrnoException {
    backend.locks.set(entry.inode(), this, type);
  }

  @Override
  public int wholeFileLockType() {
    return backend.locks.typeOf(entry.inode(), this);
  }
}
