package dev.memlend.sidecar.backend;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.function.IntConsumer;

/**
 * A file or folder that is open. Access was judged at the open, and the last close ends its locks.
 * The methods with a default are for volumes that keep pages in this node's memory.
 */
public interface OpenFile extends FileRef {
  @Override
  OpenFile retain();

  /** The {@link OpenFlags} that it was opened with. */
  int flags();

  /** Keeps it open, and its locks held, for a successor of this process. */
  void save(SavedFileId id);

  /** Call it before {@link Backend#unsave}. */
  default void cancelSave() {}

  /**
   * Whether nothing on the volume holds it open, so that there is nothing to {@link #save}. Until a
   * fresh snapshot, its attributes are those of its open.
   */
  default boolean isDeferred() {
    return false;
  }

  /**
   * Call it before giving out bytes of the file. It fails if the volume would have refused them.
   */
  default void confirmAccess() throws ErrnoException {}

  /** Names a folder's entries if they come from a cache, and is otherwise 0. */
  default long listingDigest() {
    return 0;
  }

  /** Gives the entries from a position on, and need give no more than fit in so many bytes. */
  void list(long position, int maxBytes, DirectoryEntries entries) throws ErrnoException;

  /** Reads as any program would. Short only at the end of the file. */
  int read(long offset, MemorySegment into) throws ErrnoException;

  /** If not, {@link #fill} is not called, and nothing that is read here is cached. */
  boolean canFill();

  /** Reads bytes that may be cached, so they must be no older than the last fresh snapshot. */
  int fill(long offset, MemorySegment into) throws ErrnoException;

  /** Says that these bytes are likely to be filled soon. It must not wait for them. */
  void willNeed(long offset, long length);

  /** For {@code SEEK_DATA} and {@code SEEK_HOLE}. */
  long seek(long offset, int whence) throws ErrnoException;

  /** Quotas and the clearing of set-id bits go by the user. The count may be short. */
  int write(int uid, int gid, long offset, MemorySegment data) throws ErrnoException;

  /** As {@link #write}, at the file's end, wherever other writers have moved it. */
  int append(int uid, int gid, MemorySegment data) throws ErrnoException;

  /** As {@link #change}, but being open for writing is permission enough for a new size. */
  void changeAsWriter(Caller caller, AttributeChange change) throws ErrnoException;

  /** The mode is that of {@code fallocate(2)}. */
  void allocate(Caller caller, int mode, long offset, long length) throws ErrnoException;

  void sync(boolean dataOnly) throws ErrnoException;

  /** Does what a writer's close would, and reports its error, but leaves the file open. */
  void flush() throws ErrnoException;

  /** Sends a range to the device and waits, as a direct write does. */
  default void writeOut(Extent extent) throws ErrnoException {}

  /**
   * Call it after each write. It waits while too much is unwritten.
   *
   * @param onError gets the errno if the write fails later, and no other call will report that
   */
  default void limitDirtyPages(Extent written, IntConsumer onError) {}

  /** Call it after the last write, and before the close. */
  default void finishWrites() {}

  /** Makes the next {@link #read} show what other machines have written. */
  default void dropCachedPages() {}

  // Locks belong to this open file. No call waits: a conflict is EAGAIN, or EACCES on SMB.

  void lock(RangeLock lock) throws ErrnoException;

  /** As {@code flock(2)}: a conversion that fails has let go of the old lock. */
  void lockWholeFile(int type) throws ErrnoException;

  /** A lock that stands in this one's way, or one of type {@link RangeLock#UNLOCKED}. */
  RangeLock findConflict(RangeLock lock) throws ErrnoException;

  /** Its range locks, as far as there is a record of them. */
  List<RangeLock> rangeLocks();

  int wholeFileLockType();
}
