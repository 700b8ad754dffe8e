package dev.memlend.client.internal.version;

import dev.memlend.protocol.FileId;

/**
 * The attributes that name one state of a file. {@link FileSystemTraits#versionOf} makes them.
 *
 * @param path from the volume's top, one char for each byte; empty where the inode number suffices
 */
public record Version(String path, long inode, long size, long mtimeNanos, long ctimeNanos) {
  /**
   * Changes with the rule in {@link FileVersion}, so that no client reads a page that was cached by
   * an older rule. The first rule had no tag, and its text never began with a NUL.
   */
  private static final String FORMAT_TAG = "\0" + 2;

  /** The id that every client derives. */
  FileId sharedId(VolumeSettings volume) {
    String scope = FORMAT_TAG + field(volume.identity()) + field(volume.revision()) + field(path);
    return FileId.of(scope, inode, size, mtimeNanos, ctimeNanos);
  }

  private static String field(String text) {
    return "/" + text.length() + ":" + text;
  }
}
