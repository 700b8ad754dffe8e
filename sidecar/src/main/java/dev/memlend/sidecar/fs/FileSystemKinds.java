package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.VolumeClassifier;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Kernel;
import dev.memlend.linux.Stat;
import dev.memlend.linux.VolumeStat;
import dev.memlend.sidecar.recovery.NodeTable;
import java.io.IOException;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The traits of the volume's file system, and of those mounted inside it. Thread-safe. */
final class FileSystemKinds {
  /** One of them, with the magic number that {@code statfs} gives. */
  record Kind(int magic, FileSystemTraits traits) {}

  static final Set<Integer> SMB = Set.of(0xff534d42, 0xfe534d42);

  private static final Set<Long> EXT4_XFS_BTRFS_TMPFS =
      Set.of(0xef53L, 0x58465342L, 0x9123683eL, 0x01021994L);

  /** Those four have had multigrain timestamps since then. */
  private final boolean multigrainKernel = Kernel.isAtLeast(6, 13);

  private final Map<Integer, Kind> byDevice = new ConcurrentHashMap<>();
  private final NodeTable nodes;

  FileSystemKinds(NodeTable nodes) {
    this.nodes = nodes;
  }

  @Nullable Kind known(int device) {
    return byDevice.get(device);
  }

  Kind of(int fd, Stat stat) throws ErrnoException {
    int device = stat.identity().device();
    var kind = byDevice.get(device);
    if (kind == null) {
      var volume = VolumeStat.of(fd);
      kind = new Kind((int) volume.magic(), examine(volume, device));
      byDevice.put(device, kind);
    }
    return kind;
  }

  private FileSystemTraits examine(VolumeStat volume, int device) throws ErrnoException {
    boolean nested = device != nodes.identity(NodeTable.ROOT).device();
    try {
      return new FileSystemTraits(
          VolumeClassifier.kindOf(volume, device),
          nested,
          multigrainKernel && EXT4_XFS_BTRFS_TMPFS.contains(volume.magic()));
    } catch (IOException e) {
      throw new ErrnoException(Errno.EIO);
    }
  }
}
