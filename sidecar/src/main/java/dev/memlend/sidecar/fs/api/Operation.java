package dev.memlend.sidecar.fs.api;

import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.recovery.Link;
import java.lang.foreign.MemorySegment;
import java.util.List;

/** What a {@link Call} asks for. Any memory in one is valid only until the call returns. */
public sealed interface Operation {
  long NO_HANDLE = 0;

  /** The open file that it is about. */
  default long handle() {
    return NO_HANDLE;
  }

  /** Whether it changes the call's node on the volume. */
  default boolean isChange() {
    return this instanceof Change;
  }

  /** One that always does. */
  sealed interface Change extends Operation {}

  record Lookup(Name name) implements Operation {}

  /** Gives back so many of the references that lookups gave the kernel. */
  record Forget(long node, long count) implements Operation {}

  record ForgetMany(List<Forget> nodes) implements Operation {}

  record MakeFolder(Name name, int mode, int umask) implements Change {}

  record MakeNode(Name name, int mode, int umask, int device) implements Change {}

  record MakeSymlink(Name name, Name target) implements Change {}

  record MakeLink(Name name, long existingNode) implements Change {}

  record Remove(Name name, boolean isFolder) implements Change {}

  record Rename(Link source, Link target, int flags) implements Change {
    public static final int EXCHANGE = 2;

    public boolean isExchange() {
      return (flags & EXCHANGE) != 0;
    }
  }

  record GetAttributes(long handle) implements Operation {}

  record SetAttributes(long handle, AttributeChange change) implements Change {}

  record CheckAccess(int access) implements Operation {}

  record ReadLink() implements Operation {}

  record GetSpace() implements Operation {}

  /** A limit of 0 asks how much room the answer needs. */
  record GetXattr(Name name, int maxBytes) implements Operation {}

  record ListXattrs(int maxBytes) implements Operation {}

  record SetXattr(Name name, MemorySegment value, int flags) implements Change {}

  record RemoveXattr(Name name) implements Change {}

  record OpenFolder() implements Operation {}

  /** With nodes, each entry may also stand for a lookup of its name. */
  record ListFolder(long handle, long position, int maxBytes, boolean withNodes)
      implements Operation {}

  record Open(int flags) implements Operation {
    private static final int FOR_EXECUTION = 0x20;

    @Override
    public boolean isChange() {
      return (flags & OpenFlags.TRUNCATE) != 0;
    }

    public boolean isForExecution() {
      return (flags & FOR_EXECUTION) != 0;
    }

    /** The {@link Access} that it needs. */
    public int access() {
      int mode = flags & OpenFlags.ACCESS_MODE;
      int read = mode == OpenFlags.WRITE_ONLY ? 0 : Access.READ;
      int write = mode != OpenFlags.READ_ONLY || isChange() ? Access.WRITE : 0;
      return isForExecution() ? Access.EXECUTE : read | write;
    }
  }

  record Create(Name name, int flags, int mode, int umask) implements Change {}

  record CreateTemporary(int flags, int mode, int umask) implements Operation {}

  record Read(long handle, long offset, int length, int openFlags) implements Operation {

    /** Through the kernel's page cache. */
    public Read(long handle, long offset, int length) {
      this(handle, offset, length, OpenFlags.READ_ONLY);
    }
  }

  /**
   * Bytes from a program, or from the kernel if they are {@code fromMapping}.
   *
   * @param flags the open file's at this moment; none for a mapping
   */
  record Write(
      long handle,
      long offset,
      MemorySegment data,
      int flags,
      boolean fromMapping,
      boolean clearsSetId)
      implements Change {
    public boolean isAppend() {
      return (flags & OpenFlags.APPEND) != 0;
    }
  }

  record Allocate(long handle, long offset, long length, int mode) implements Change {
    public static final int KEEP_SIZE = 1;
  }

  /** Only for {@code SEEK_DATA} and {@code SEEK_HOLE}. */
  record Seek(long handle, long offset, int whence) implements Operation {}

  record Sync(long handle, boolean dataOnly) implements Operation {}

  /** Comes for each close of a descriptor. */
  record Flush(long handle, long lockOwner) implements Operation {}

  /** Comes some time after the last close has returned. */
  record Release(long handle, boolean hasFlock) implements Operation {}

  record Lock(long handle, long owner, RangeLock range, boolean isFlock, Mode mode)
      implements Operation {
    /** As {@code F_GETLK}, {@code F_SETLK} and {@code F_SETLKW}. */
    public enum Mode {
      TEST,
      TRY,
      WAIT
    }
  }

  /** The caller of another call has had a signal. */
  record Interrupt(long callId) implements Operation {}

  /** A request that is unknown or malformed, and gets this error. */
  record Invalid(int errno) implements Operation {}
}
