package dev.memlend.linux;

/**
 * What makes a file the same file. The birth time, which is 0 where the volume has none, tells
 * apart two that had one inode number.
 */
public record Identity(int device, long inode, long birthNanos, int type) {
  private static final long BY_NAME = -1;

  /** A bit that no file type has. */
  private static final int ISOLATED = 1;

  /** For a folder of a bucket mount, whose inode number can change at any time. */
  public static Identity ofFolderNamed(int device, long parent, Name name) {
    long hash = Stat.mix(parent);
    for (byte next : name.bytes()) {
      hash = Stat.mix(hash + next);
    }
    return new Identity(device, hash | Long.MIN_VALUE, BY_NAME, Stat.DIRECTORY);
  }

  public boolean isByName() {
    return birthNanos == BY_NAME && type == Stat.DIRECTORY;
  }

  /** For a second node of the same file. */
  public Identity isolated() {
    return new Identity(device, inode, birthNanos, type | ISOLATED);
  }

  /** Whether what the volume has under a node's name is that node's file. */
  public boolean matches(Identity found) {
    return device == found.device
        && (type & ~ISOLATED) == found.type
        && (isByName() || (inode == found.inode && birthNanos == found.birthNanos));
  }
}
