package dev.memlend.protocol;

import java.time.Duration;

/**
 * How far a file system's attributes can be relied on to name a version. Mounts and the library
 * share pages, so they share this rule.
 */
public enum VolumeKind {
  /** ext4, XFS, Btrfs, tmpfs, OverlayFS, ZFS, F2FS and ramfs. */
  LOCAL,

  /** NFS, CephFS, Lustre and GPFS, whose times come from another machine's clock. */
  NETWORK,

  /** As a network one, and inode numbers may be made up anew for each mount. */
  UNKNOWN,

  /** Mountpoint for S3. It numbers inodes in lookup order, but its mtime is the server's. */
  MOUNTPOINT,

  /** rclone, s3fs, gcsfuse and blobfuse, which have no true ctime and let a writer set mtime. */
  BUCKET,
  /** A bucket that is read through its own API. A file there is one version of an object. */
  OBJECTS;

  /** A write sets the times first and moves its data afterwards. */
  public static final Duration SETTLING = Duration.ofSeconds(2);

  /** How far any two machines' clocks may differ. */
  public static final Duration CLOCK_SKEW = Duration.ofMinutes(1);

  private static final String FUSE_SUBTYPE = "fuse.";

  // GKE's driver mounts gcsfuse under the bucket's name alone. These made-up totals give it away.
  private static final long GCSFUSE_BLOCKS = 1L << 33;
  private static final long GCSFUSE_FILES = 1L << 50;

  /** By the magic number that {@code statfs} gives. */
  public static VolumeKind of(int magic) {
    return switch (FileSystemType.of(magic)) {
      case EXT4, XFS, BTRFS, TMPFS, OVERLAYFS, ZFS, F2FS, RAMFS -> LOCAL;
      case NFS, CEPHFS, LUSTRE, GPFS -> NETWORK;
      default -> UNKNOWN;
    };
  }

  /** Of a FUSE mount, by its type and source in {@code mountinfo} and its {@code statfs} totals. */
  public static VolumeKind ofFuse(String type, String source, long blocks, long files) {
    // A program that sets no subtype names itself as the source.
    return switch (type.startsWith(FUSE_SUBTYPE) ? type.substring(FUSE_SUBTYPE.length()) : source) {
      case "mountpoint-s3" -> MOUNTPOINT;
      case "rclone", "s3fs", "gcsfuse", "blobfuse", "blobfuse2" -> BUCKET;
      default -> blocks == GCSFUSE_BLOCKS && files == GCSFUSE_FILES ? BUCKET : UNKNOWN;
    };
  }

  public boolean isLocal() {
    return this == LOCAL;
  }

  /** Whether it shows an object store, where a file is known by its path alone. */
  public boolean isBucket() {
    return this == MOUNTPOINT || this == BUCKET;
  }

  /** Whether a file never changes: new content is another file, and each read is checked. */
  public boolean isImmutable() {
    return this == OBJECTS;
  }

  /**
   * How long attributes that were just seen must stay the same before they stand for the content.
   */
  public long nanosUntilSettled(long ctimeAgeNanos) {
    if (isImmutable()) {
      return 0;
    }
    Duration needed = this == LOCAL ? SETTLING : SETTLING.plus(CLOCK_SKEW);
    return Math.clamp(needed.toNanos() - Math.max(0, ctimeAgeNanos), 0, SETTLING.toNanos());
  }
}
