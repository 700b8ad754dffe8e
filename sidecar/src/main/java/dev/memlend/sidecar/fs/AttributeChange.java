package dev.memlend.sidecar.fs;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import dev.memlend.sidecar.fuse.Request;

/** A view of the body of a SETATTR. */
record AttributeChange(Request request) {
  private static final int SET_MODE = 1;
  private static final int SET_UID = 1 << 1;
  private static final int SET_GID = 1 << 2;
  private static final int SET_SIZE = 1 << 3;
  private static final int SET_ATIME = 1 << 4;
  private static final int SET_MTIME = 1 << 5;
  private static final int HAS_HANDLE = 1 << 6;
  private static final int ATIME_NOW = 1 << 7;
  private static final int MTIME_NOW = 1 << 8;

  boolean hasHandle() {
    return has(HAS_HANDLE);
  }

  boolean setsMode() {
    return has(SET_MODE);
  }

  int mode() {
    return request.u32(68);
  }

  boolean setsSize() {
    return has(SET_SIZE);
  }

  long size() {
    return request.u64(16);
  }

  void applyTo(int fd, boolean openForWriting) throws ErrnoException {
    if (has(SET_UID | SET_GID)) {
      Attributes.setOwner(fd, uidOr(Attributes.UNCHANGED_ID), gidOr(Attributes.UNCHANGED_ID));
    }
    if (setsMode()) {
      Attributes.setMode(fd, mode());
    }
    if (setsSize() && openForWriting) {
      Io.truncate(fd, size());
    } else if (setsSize()) {
      Attributes.setSize(fd, size());
    }
    if (setsTimes()) {
      Attributes.setTimes(
          fd, atime(Timestamp.OMIT, Timestamp.NOW), mtime(Timestamp.OMIT, Timestamp.NOW));
    }
  }

  /** For a file that the volume no longer has. */
  Stat appliedTo(Stat old, Timestamp now) {
    return new Stat(
        old.identity(),
        setsMode() ? (old.mode() & Stat.TYPE_MASK) | (mode() & ~Stat.TYPE_MASK) : old.mode(),
        old.links(),
        uidOr(old.uid()),
        gidOr(old.gid()),
        old.rdev(),
        setsSize() ? size() : old.size(),
        old.blocks(),
        old.blockSize(),
        atime(old.atime(), now),
        mtime(old.mtime(), now),
        now);
  }

  /**
   * Fails unless the mode bits allow it. Returns the access with which the caller must also be
   * allowed to use the file.
   */
  int check(ModeBits caller, Stat file) throws ErrnoException {
    boolean touches = setsTimes() && has(ATIME_NOW) && has(MTIME_NOW);
    boolean needsOwner = setsMode() || (setsTimes() && !touches);
    if ((needsOwner && !caller.owns(file))
        || (has(SET_UID | SET_GID)
            && !caller.mayChown(file, uidOr(file.uid()), gidOr(file.gid())))) {
      throw new ErrnoException(Errno.EPERM);
    }
    return (touches && !caller.owns(file)) || (setsSize() && !hasHandle()) ? Attributes.WRITE : 0;
  }

  /** A truncation sets the time itself, which takes no ownership of the file. */
  private boolean setsTimes() {
    return has(SET_ATIME | SET_MTIME) && !setsSize();
  }

  private int uidOr(int unchanged) {
    return has(SET_UID) ? request.u32(76) : unchanged;
  }

  private int gidOr(int unchanged) {
    return has(SET_GID) ? request.u32(80) : unchanged;
  }

  private Timestamp atime(Timestamp unchanged, Timestamp now) {
    var given = has(ATIME_NOW) ? now : new Timestamp(request.u64(32), request.u32(56));
    return has(SET_ATIME) ? given : unchanged;
  }

  private Timestamp mtime(Timestamp unchanged, Timestamp now) {
    var given = has(MTIME_NOW) ? now : new Timestamp(request.u64(40), request.u32(60));
    return has(SET_MTIME) ? given : unchanged;
  }

  private boolean has(int bits) {
    return (request.u32(0) & bits) != 0;
  }
}
