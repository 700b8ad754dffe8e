package dev.memlend.client.internal;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Tells FUSE file systems apart, which {@code statfs} cannot. */
public final class MountTable {
  private static final int FUSE_MAGIC = 0x65735546;
  private static final int DEVICE_FIELD = 2;

  private MountTable() {}

  /** The first three come from {@code statfs}. The device is {@code MAJOR:MINOR}. */
  public static VolumeKind kindOf(int magic, long blocks, long files, String device)
      throws IOException {
    if (magic != FUSE_MAGIC) {
      return VolumeKind.of(magic);
    }
    for (String line : Files.readAllLines(Path.of("/proc/self/mountinfo"), ISO_8859_1)) {
      var fields = List.of(line.split(" ", -1));
      if (fields.get(DEVICE_FIELD).equals(device)) {
        int type = fields.indexOf("-") + 1;
        return VolumeKind.ofFuse(fields.get(type), fields.get(type + 1), blocks, files);
      }
    }
    // It has been detached, and may be any of them.
    return VolumeKind.BUCKET;
  }
}
