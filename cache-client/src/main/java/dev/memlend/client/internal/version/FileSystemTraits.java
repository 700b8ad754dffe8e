package dev.memlend.client.internal.version;

import dev.memlend.linux.Stat;
import dev.memlend.protocol.VolumeKind;
import java.util.function.Supplier;

/**
 * How far the attributes on one file system can be relied on.
 *
 * @param nested whether it is mounted inside the volume, so that its inode numbers may repeat those
 *     of the rest
 * @param fineTimes whether a change after a stat always gets a later time
 */
public record FileSystemTraits(VolumeKind kind, boolean nested, boolean fineTimes) {
  /** Keeps the attributes that mean the same to every client. */
  public Version versionOf(
      long inode, long size, long mtimeNanos, long ctimeNanos, Supplier<String> path) {
    if (kind.isBucket()) {
      return new Version(path.get(), 0, size, mtimeNanos, mtimeNanos);
    }
    boolean needsPath = nested || kind == VolumeKind.UNKNOWN;
    return new Version(needsPath ? path.get() : "", inode, size, mtimeNanos, ctimeNanos);
  }

  public Version versionOf(Stat stat, Supplier<String> path) {
    // An object's identity is made of its key and its ETag. Its times depend on which call gave
    // them.
    return kind.isImmutable()
        ? new Version("", stat.identity().inode(), stat.size(), stat.identity().birthNanos(), 0)
        : versionOf(
            stat.identity().inode(),
            stat.size(),
            stat.mtime().epochNanos(),
            stat.ctime().epochNanos(),
            path);
  }

  /** Whether nothing is cached, since a change could stay unseen for good. */
  public boolean isUnversioned(VolumeSettings volume) {
    return kind == VolumeKind.BUCKET && volume.revision().isEmpty();
  }
}
