package dev.memlend.sidecar.backend.posix;

import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.VolumeClassifier;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Kernel;
import dev.memlend.linux.VolumeStat;
import dev.memlend.protocol.FileSystemType;
import dev.memlend.protocol.PageKey;
import dev.memlend.sidecar.backend.Traits;
import java.io.IOException;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The traits of the volume's file system, and of those mounted inside it. Thread-safe. */
final class FileSystemKinds {
  /** One of them. */
  record Kind(FileSystemType type, Traits traits) {}

  /** These have had multigrain timestamps since Linux 6.13. */
  private static final Set<FileSystemType> MULTIGRAIN =
      Set.of(FileSystemType.EXT4, FileSystemType.XFS, FileSystemType.BTRFS, FileSystemType.TMPFS);

  private final boolean multigrainKernel = Kernel.isAtLeast(6, 13);
  private final Map<Integer, Kind> byDevice = new ConcurrentHashMap<>();
  private final int rootDevice;

  FileSystemKinds(int rootDevice) {
    this.rootDevice = rootDevice;
  }

  @Nullable Kind known(int device) {
    return byDevice.get(device);
  }

  Kind of(int fd, int device) throws ErrnoException {
    var kind = byDevice.get(device);
    if (kind == null) {
      kind = examine(VolumeStat.of(fd), device);
      byDevice.put(device, kind);
    }
    return kind;
  }

  private Kind examine(VolumeStat volume, int device) throws ErrnoException {
    var type = FileSystemType.of((int) volume.magic());
    try {
      var kind = VolumeClassifier.kindOf(volume, device);
      var versioning =
          new FileSystemTraits(
              kind, device != rootDevice, multigrainKernel && MULTIGRAIN.contains(type));
      return new Kind(type, new Traits(versioning, PageKey.PAGE_BYTES, kind.isBucket()));
    } catch (IOException e) {
      throw new ErrnoException(Errno.EIO);
    }
  }
}
