package dev.memlend.client.internal.version;

import dev.memlend.linux.Mounts;
import dev.memlend.linux.VolumeStat;
import dev.memlend.protocol.FileSystemType;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;

/** Finds out what kind of file system a volume is. */
public final class VolumeClassifier {
  private VolumeClassifier() {}

  /** All FUSE file systems look alike to {@code statfs}, so the mount table tells those apart. */
  public static VolumeKind kindOf(VolumeStat volume, int device) throws IOException {
    if (FileSystemType.of((int) volume.magic()) != FileSystemType.FUSE) {
      return VolumeKind.of((int) volume.magic());
    }
    return Mounts.findDevice(device)
        .map(
            mount ->
                VolumeKind.ofFuse(mount.type(), mount.source(), volume.blocks(), volume.files()))
        // It has been detached, and may be any of them.
        .orElse(VolumeKind.BUCKET);
  }
}
