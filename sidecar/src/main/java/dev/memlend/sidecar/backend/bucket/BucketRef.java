package dev.memlend.sidecar.backend.bucket;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.metadata.Entry;
import dev.memlend.client.internal.metadata.Found;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.linux.VolumeStat;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.Traits;
import java.lang.foreign.MemorySegment;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A folder, or one version of an object. It holds nothing, so its references need no counting. */
sealed class BucketRef implements FileRef permits BucketFile {
  private static final VolumeStat SPACE =
      new VolumeStat(0, 4096, 0, 0, 0, 0, 0, 255, 4096, /* readOnly= */ true);

  final BucketBackend backend;
  final Name path;
  final Entry entry;

  BucketRef(BucketBackend backend, Name path, Entry entry) {
    this.backend = backend;
    this.path = path;
    this.entry = entry;
  }

  static ErrnoException readOnly() {
    return new ErrnoException(Errno.EROFS);
  }

  @Override
  public FileRef retain() {
    return this;
  }

  @Override
  public void close() {}

  @Override
  public Traits traits() {
    return BucketBackend.TRAITS;
  }

  @Override
  public Name tag() {
    return entry.detail();
  }

  @Override
  public Stat stat() {
    return requireNonNull(entry.stat());
  }

  /** A version never changes, and each read of it is checked against its ETag. */
  @Override
  public Snapshot snapshot(boolean fresh, Supplier<String> itsPath) {
    return Snapshot.of(stat(), BucketBackend.TRAITS, itsPath);
  }

  @Override
  public VolumeStat space() {
    return SPACE;
  }

  @Override
  public void checkAccess(Caller caller, int access) throws ErrnoException {
    if ((access & Access.WRITE) != 0) {
      throw readOnly();
    }
    if ((access & Access.EXECUTE) != 0 && !stat().isDirectory()) {
      throw new ErrnoException(Errno.EACCES);
    }
  }

  @Override
  public Stat statAt(Caller caller, Name name) throws ErrnoException {
    return find(caller, name).stat();
  }

  @Override
  public Located<FileRef> find(Caller caller, Name beneath) throws ErrnoException {
    Name at = path.resolve(beneath);
    var found = beneath.equals(Name.DOT) ? entry : backend.bucket.stat(at);
    return Located.of(new BucketRef(backend, at, found));
  }

  @Override
  public Located<FileRef> findKnown(Caller caller, Found file) throws ErrnoException {
    return Located.of(new BucketRef(backend, file.path(), entryOf(file)));
  }

  @Override
  public Located<OpenFile> openKnown(Caller caller, Found file, int flags) throws ErrnoException {
    return Located.of(new BucketFile(backend, file.path(), entryOf(file), /* isAllowed= */ false));
  }

  @Override
  public Located<OpenFile> openAt(Caller caller, Name beneath, int flags) throws ErrnoException {
    if ((flags & (OpenFlags.ACCESS_MODE | OpenFlags.TRUNCATE)) != 0) {
      throw readOnly();
    }
    Name at = path.resolve(beneath);
    var now =
        (flags & OpenFlags.DIRECTORY) != 0 ? backend.bucket.folderAt(at) : backend.bucket.head(at);
    return Located.of(new BucketFile(backend, at, now, /* isAllowed= */ true));
  }

  @Override
  public OpenFile open(Caller caller, int flags) throws ErrnoException {
    try {
      var opened =
          openAt(caller, Name.DOT, stat().isDirectory() ? flags | OpenFlags.DIRECTORY : flags);
      if (opened.stat().identity().equals(stat().identity())) {
        return opened.file();
      }
    } catch (ErrnoException e) {
      if (!e.is(Errno.ENOENT)) {
        throw e;
      }
    }
    throw new ErrnoException(Errno.ESTALE);
  }

  private static Entry entryOf(Found file) {
    return new Entry(
        file.path(), file.inode(), file.stat().identity().type(), 0, file.stat(), file.detail());
  }

  @Override
  public int readLink(Caller caller, MemorySegment into) throws ErrnoException {
    throw new ErrnoException(Errno.EINVAL);
  }

  @Override
  public boolean hasXattr(Caller caller, Name name) {
    return false;
  }

  @Override
  public int getXattr(Caller caller, Name name, MemorySegment into) throws ErrnoException {
    throw new ErrnoException(Errno.EOPNOTSUPP);
  }

  @Override
  public int listXattrs(Caller caller, MemorySegment into) {
    return 0;
  }

  @Override
  public void change(Caller caller, AttributeChange change) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void setXattr(Caller caller, Name name, MemorySegment value, int flags)
      throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void removeXattr(Caller caller, Name name) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public Located<OpenFile> create(
      Caller caller, @Nullable Name name, int flags, int mode, int umask) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void makeFolder(Caller caller, Name name, int mode, int umask) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void makeNode(Caller caller, Name name, int mode, int umask, int device)
      throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void makeSymlink(Caller caller, Name name, Name target) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void makeLink(Caller caller, Name name, FileRef existing) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void unlink(Caller caller, Name name) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void removeFolder(Caller caller, Name name) throws ErrnoException {
    throw readOnly();
  }

  @Override
  public void rename(Caller caller, Name name, FileRef to, Name newName, int flags)
      throws ErrnoException {
    throw readOnly();
  }
}
