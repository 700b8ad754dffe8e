package dev.memlend.sidecar.backend;

import dev.memlend.client.internal.metadata.Found;
import dev.memlend.client.internal.version.Version;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.linux.VolumeStat;
import java.lang.foreign.MemorySegment;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A counted reference to a file of any type. It follows the file through renames and removal, as
 * far as the volume can. Holding one grants nothing: each call is judged for its caller, and fails
 * with the errno that a program would get. Buffers are native memory. Thread-safe.
 */
public interface FileRef extends AutoCloseable {
  /**
   * The answers to one question.
   *
   * @param version equal only for equal content. The file system passes it to the cache and never
   *     looks inside, so it can be made of attributes or of an ETag.
   */
  record Snapshot(Stat stat, Version version) {
    /** With the version that the attributes make. */
    public static Snapshot of(Stat stat, Traits traits, Supplier<String> path) {
      return new Snapshot(stat, traits.versioning().versionOf(stat, path));
    }
  }

  /** Returns this, which must now be closed once more. */
  FileRef retain();

  /** As {@link #retain}, for one that is held for long, or must see past a metadata cache. */
  default FileRef uncached() throws ErrnoException {
    return retain();
  }

  @Override
  void close();

  Traits traits() throws ErrnoException;

  /** An object's ETag. */
  default Name tag() {
    return Name.EMPTY;
  }

  /** It may come from a cache. */
  Stat stat() throws ErrnoException;

  /**
   * A {@code fresh} one comes from no cache.
   *
   * @param path the file's, for a volume whose inode numbers do not suffice
   */
  Snapshot snapshot(boolean fresh, Supplier<String> path) throws ErrnoException;

  /** The size and free space of its file system. */
  VolumeStat space() throws ErrnoException;

  /** Takes {@link Access} bits. ENOSYS leaves the answer to the mode bits. */
  void checkAccess(Caller caller, int access) throws ErrnoException;

  void change(Caller caller, AttributeChange change) throws ErrnoException;

  /** Returns the length of the target. */
  int readLink(Caller caller, MemorySegment into) throws ErrnoException;

  /** Opens this very file, with {@link OpenFlags}. */
  OpenFile open(Caller caller, int flags) throws ErrnoException;

  // Extended attributes. An empty buffer asks only for the length.

  boolean hasXattr(Caller caller, Name name) throws ErrnoException;

  int getXattr(Caller caller, Name name, MemorySegment into) throws ErrnoException;

  int listXattrs(Caller caller, MemorySegment into) throws ErrnoException;

  void setXattr(Caller caller, Name name, MemorySegment value, int flags) throws ErrnoException;

  void removeXattr(Caller caller, Name name) throws ErrnoException;

  // The names in a folder. No call follows a symbolic link, or leaves the folder.

  Stat statAt(Caller caller, Name name) throws ErrnoException;

  /** The path may have several names. */
  Located<FileRef> find(Caller caller, Name path) throws ErrnoException;

  /** As {@link #find}, but a metadata cache is corrected, not believed. */
  default Located<FileRef> findAfresh(Caller caller, Name name) throws ErrnoException {
    return find(caller, name);
  }

  /** Unlike {@link #find}, it sees past any cache of the last name. It waits for no FIFO. */
  Located<OpenFile> openAt(Caller caller, Name path, int flags) throws ErrnoException;

  /** As {@link #find}, from the top. A volume whose files never change need make no call. */
  default Located<FileRef> findKnown(Caller caller, Found file) throws ErrnoException {
    return find(caller, file.path());
  }

  /** Likewise for {@link #openAt}. */
  default Located<OpenFile> openKnown(Caller caller, Found file, int flags) throws ErrnoException {
    return openAt(caller, file.path(), flags);
  }

  /** Makes and opens a new file, which is a temporary one if it has no name. */
  Located<OpenFile> create(Caller caller, @Nullable Name name, int flags, int mode, int umask)
      throws ErrnoException;

  void makeFolder(Caller caller, Name name, int mode, int umask) throws ErrnoException;

  void makeNode(Caller caller, Name name, int mode, int umask, int device) throws ErrnoException;

  void makeSymlink(Caller caller, Name name, Name target) throws ErrnoException;

  void makeLink(Caller caller, Name name, FileRef existing) throws ErrnoException;

  void unlink(Caller caller, Name name) throws ErrnoException;

  void removeFolder(Caller caller, Name name) throws ErrnoException;

  /** The flags are those of {@code renameat2(2)}. */
  void rename(Caller caller, Name name, FileRef to, Name newName, int flags) throws ErrnoException;
}
