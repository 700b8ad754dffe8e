package dev.memlend.sidecar.version;

import java.time.Duration;
import java.util.Set;

/** How far a volume's timestamps can be relied on to show a change. */
public enum Timestamps {
  /** Local, and a change after a stat always gets a later time. */
  FINE,

  /** Local, but changes within one tick of the kernel's clock share a time. */
  COARSE,

  /**
   * From another machine's clock, and asking for them after a write makes that write synchronous.
   */
  NETWORK,

  /** As for a network volume, and inode numbers may be made up anew for each mount. */
  UNKNOWN;

  /** A write sets the times first and moves its data afterwards. */
  public static final Duration SETTLING = Duration.ofSeconds(2);

  /** The longest tick is 10 ms. */
  public static final Duration TICK = Duration.ofMillis(12);

  private static final Duration CLOCK_SKEW = Duration.ofMinutes(1);

  private static final Set<Long> EXT4_XFS_BTRFS_TMPFS =
      Set.of(0xef53L, 0x58465342L, 0x9123683eL, 0x01021994L);
  private static final Set<Long> OVERLAY_ZFS_F2FS_RAMFS =
      Set.of(0x794c7630L, 0x2fc12fc1L, 0xf2f52010L, 0x858458f6L);
  private static final Set<Long> NFS_CEPH_LUSTRE_GPFS =
      Set.of(0x6969L, 0x00c36400L, 0x0bd00bd0L, 0x47504653L);

  /** Linux has had multigrain timestamps since 6.13. */
  public static Timestamps of(long fileSystemMagic, boolean multigrainKernel) {
    if (EXT4_XFS_BTRFS_TMPFS.contains(fileSystemMagic)) {
      return multigrainKernel ? FINE : COARSE;
    }
    if (OVERLAY_ZFS_F2FS_RAMFS.contains(fileSystemMagic)) {
      return COARSE;
    }
    return NFS_CEPH_LUSTRE_GPFS.contains(fileSystemMagic) ? NETWORK : UNKNOWN;
  }

  /** Whether a stat before and after each of our own writes can tell them from those of others. */
  public boolean isLocal() {
    return this == FINE || this == COARSE;
  }

  /**
   * How long attributes that were just seen for the first time must stay the same before they stand
   * for the content.
   */
  public long nanosUntilSettled(long ctimeAgeNanos) {
    long needed = SETTLING.toNanos() + (isLocal() ? 0 : CLOCK_SKEW.toNanos());
    return ctimeAgeNanos >= needed
        ? 0
        : Math.min(SETTLING.toNanos(), needed - Math.max(0, ctimeAgeNanos));
  }
}
