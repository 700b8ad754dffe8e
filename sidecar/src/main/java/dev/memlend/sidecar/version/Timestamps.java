package dev.memlend.sidecar.version;

import dev.memlend.protocol.VolumeKind;
import java.time.Duration;
import java.util.Set;

/** How far a volume's timestamps can be relied on to show a change. */
public enum Timestamps {
  /** Local, and a change after a stat always gets a later time. */
  FINE(VolumeKind.LOCAL),

  /** Local, but changes within one tick of the kernel's clock share a time. */
  COARSE(VolumeKind.LOCAL),

  /**
   * From another machine's clock, and asking for them after a write makes that write synchronous.
   */
  NETWORK(VolumeKind.NETWORK),

  /** As for a network volume, and inode numbers may be made up anew for each mount. */
  UNKNOWN(VolumeKind.UNKNOWN);

  public static final Duration SETTLING = VolumeKind.SETTLING;

  /** The longest tick is 10 ms. */
  public static final Duration TICK = Duration.ofMillis(12);

  private static final Set<Long> EXT4_XFS_BTRFS_TMPFS =
      Set.of(0xef53L, 0x58465342L, 0x9123683eL, 0x01021994L);

  private final VolumeKind kind;

  Timestamps(VolumeKind kind) {
    this.kind = kind;
  }

  /** Linux has had multigrain timestamps since 6.13. */
  public static Timestamps of(long fileSystemMagic, boolean multigrainKernel) {
    return switch (VolumeKind.of((int) fileSystemMagic)) {
      case LOCAL ->
          multigrainKernel && EXT4_XFS_BTRFS_TMPFS.contains(fileSystemMagic) ? FINE : COARSE;
      case NETWORK -> NETWORK;
      case UNKNOWN, MOUNTPOINT, BUCKET -> UNKNOWN;
    };
  }

  public VolumeKind kind() {
    return kind;
  }

  /** Whether a stat before and after each of our own writes can tell them from those of others. */
  public boolean isLocal() {
    return kind == VolumeKind.LOCAL;
  }

  /** See {@link VolumeKind#nanosUntilSettled}. */
  public long nanosUntilSettled(long ctimeAgeNanos) {
    return kind.nanosUntilSettled(ctimeAgeNanos);
  }
}
