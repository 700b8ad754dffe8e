package dev.memlend.sidecar.backend.posix;

import dev.memlend.client.internal.metadata.Entry;
import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.DirectoryEntries;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.SavedFileId;
import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.function.IntConsumer;

/** A descriptor of an open file description of its own. */
final class PosixOpenFile extends PosixFile implements OpenFile {
  private static final int PUNCH_HOLE = 2;

  private final int flags;
  private final FileSystemKinds.Kind kind;
  private final PosixReader reader;
  private volatile IntConsumer onWriteError = _ -> {};

  /** Takes over the descriptor, unless it fails. */
  PosixOpenFile(PosixBackend backend, Descriptor descriptor, int device, int flags)
      throws ErrnoException {
    var known = backend.kinds.of(descriptor.fd(), device);
    super(backend, descriptor, device);
    this.flags = flags;
    kind = known;
    reader =
        new PosixReader(
            fd,
            kind.traits().kind(),
            kind.type(),
            (flags & OpenFlags.ACCESS_MODE) != OpenFlags.READ_ONLY);
  }

  @Override
  public OpenFile retain() {
    super.retain();
    return this;
  }

  @Override
  void closeDescriptors() {
    reader.close();
    super.closeDescriptors();
  }

  @Override
  public int flags() {
    return flags;
  }

  @Override
  public void save(SavedFileId id) {
    backend.fdStore.keep(PosixBackend.storedFdOf(id), fd);
  }

  @Override
  public void list(long position, int maxBytes, DirectoryEntries entries) throws ErrnoException {
    Directories.list(
        fd,
        position,
        maxBytes,
        (name, inode, type, next) -> entries.add(new Entry(name, inode, type, next)));
  }

  @Override
  public int read(long offset, MemorySegment into) throws ErrnoException {
    return backend.throttle.pass(reader.read(offset, into));
  }

  @Override
  public boolean canFill() {
    return reader.canFill();
  }

  @Override
  public int fill(long offset, MemorySegment into) throws ErrnoException {
    return backend.throttle.pass(reader.fill(offset, into));
  }

  @Override
  public void willNeed(long offset, long length) {
    reader.willNeed(offset, length);
  }

  @Override
  public long seek(long offset, int whence) throws ErrnoException {
    return Io.seek(fd, offset, whence);
  }

  @Override
  public int write(int uid, int gid, long offset, MemorySegment data) throws ErrnoException {
    backend.charges.reserve(kind.type(), data.byteSize());
    return backend.impersonation.callAs(uid, gid, () -> Io.writeAt(fd, offset, data));
  }

  @Override
  public int append(int uid, int gid, MemorySegment data) throws ErrnoException {
    backend.charges.reserve(kind.type(), data.byteSize());
    return backend.impersonation.callAs(uid, gid, () -> Io.append(fd, data));
  }

  @Override
  public void changeAsWriter(Caller caller, AttributeChange change) throws ErrnoException {
    apply(caller, change, () -> Io.truncate(fd, change.size()));
  }

  @Override
  public void allocate(Caller caller, int mode, long offset, long length) throws ErrnoException {
    if ((mode & PUNCH_HOLE) == 0) {
      backend.charges.reserve(kind.type(), length);
    }
    runAs(caller, () -> Io.allocate(fd, mode, offset, length));
  }

  @Override
  public void sync(boolean dataOnly) throws ErrnoException {
    if (dataOnly) {
      Io.syncData(fd);
    } else {
      Io.sync(fd);
    }
  }

  @Override
  public void flush() throws ErrnoException {
    if (!kind.traits().kind().isLocal()) {
      Io.flush(fd);
    }
  }

  @Override
  public void writeOut(Extent extent) throws ErrnoException {
    Io.writeOut(fd, extent.start(), extent.length());
  }

  @Override
  public void limitDirtyPages(Extent written, IntConsumer onError) {
    onWriteError = onError;
    backend.charges.wrote(this, kind.type(), written);
  }

  void cleanPages() {
    try {
      Io.syncData(fd);
    } catch (ErrnoException e) {
      // The volume reports a failed write only once, and this call has taken that report.
      onWriteError.accept(e.errno());
    }
  }

  @Override
  public void finishWrites() {
    backend.charges.released(this);
  }

  /**
   * An NFS client takes the attributes after its own write for its own doing, and so keeps pages
   * that another machine changed at the same moment.
   */
  @Override
  public void dropCachedPages() {
    if (!kind.traits().kind().isLocal() && !kind.traits().kind().isBucket()) {
      Io.dropFromPageCache(fd, 0, 0);
    }
  }

  @Override
  public void lock(RangeLock lock) throws ErrnoException {
    lock.apply(fd);
  }

  @Override
  public void lockWholeFile(int type) throws ErrnoException {
    RangeLock.RELEASE_ALL.withType(type).applyToWholeFile(fd);
  }

  @Override
  public RangeLock findConflict(RangeLock lock) throws ErrnoException {
    return lock.findConflict(fd);
  }

  @Override
  public List<RangeLock> rangeLocks() {
    return RangeLock.heldBy(fd);
  }

  @Override
  public int wholeFileLockType() {
    return RangeLock.wholeFileTypeOf(fd);
  }
}
