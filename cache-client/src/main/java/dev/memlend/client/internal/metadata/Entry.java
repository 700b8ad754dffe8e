package dev.memlend.client.internal.metadata;

import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import org.jspecify.annotations.Nullable;

/**
 * One name in a folder.
 *
 * @param inode as the folder lists it
 * @param type as in {@link Stat#mode}, or 0 if the folder does not say
 * @param next the volume's position after it
 * @param stat null if the volume must be asked
 * @param detail a link's target, an object's ETag, or for {@code .} the folder's {@link
 *     VolumeTree.Folder#detail}
 */
public record Entry(Name name, long inode, int type, long next, @Nullable Stat stat, Name detail) {
  /** As a folder gives it, with no attributes. */
  public Entry(Name name, long inode, int type, long next) {
    this(name, inode, type, next, null, Name.EMPTY);
  }

  public Entry with(@Nullable Stat attributes, Name itsDetail) {
    return new Entry(name, inode, type, next, attributes, itsDetail);
  }

  public boolean isDotOrDotDot() {
    return name.equals(Name.DOT) || name.latin1().equals("..");
  }
}
