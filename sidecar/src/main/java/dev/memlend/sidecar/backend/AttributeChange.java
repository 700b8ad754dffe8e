package dev.memlend.sidecar.backend;

import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;

/** New attributes. A number may be {@link #KEEP}, and a time {@code OMIT} or {@code NOW}. */
public record AttributeChange(
    int mode, int uid, int gid, long size, Timestamp atime, Timestamp mtime) {
  public static final int KEEP = -1;

  public static AttributeChange ofMode(int mode) {
    return new AttributeChange(mode, KEEP, KEEP, KEEP, Timestamp.OMIT, Timestamp.OMIT);
  }

  public static AttributeChange ofSize(long size) {
    return new AttributeChange(KEEP, KEEP, KEEP, size, Timestamp.OMIT, Timestamp.OMIT);
  }

  public boolean setsMode() {
    return mode != KEEP;
  }

  public boolean setsOwner() {
    return uid != KEEP || gid != KEEP;
  }

  public boolean setsSize() {
    return size != KEEP;
  }

  /** A truncation sets the time itself, which takes no ownership of the file. */
  public boolean setsTimes() {
    return !setsSize() && !(atime.equals(Timestamp.OMIT) && mtime.equals(Timestamp.OMIT));
  }

  public Stat appliedTo(Stat old, Timestamp now) {
    return new Stat(
        old.identity(),
        setsMode() ? (old.mode() & Stat.TYPE_MASK) | (mode & ~Stat.TYPE_MASK) : old.mode(),
        old.links(),
        uid == KEEP ? old.uid() : uid,
        gid == KEEP ? old.gid() : gid,
        old.rdev(),
        setsSize() ? size : old.size(),
        old.blocks(),
        old.blockSize(),
        resolve(atime, old.atime(), now),
        resolve(mtime, old.mtime(), now),
        now);
  }

  private static Timestamp resolve(Timestamp wanted, Timestamp old, Timestamp now) {
    return wanted.equals(Timestamp.OMIT) ? old : wanted.equals(Timestamp.NOW) ? now : wanted;
  }
}
