package dev.memlend.sidecar;

import dev.memlend.protocol.BucketAddress;
import dev.memlend.sidecar.backend.Throttle;
import java.nio.file.Path;

/** What a {@link LocalMount} shows. */
public sealed interface MountSource {
  record Folder(Path path, Throttle throttle) implements MountSource {}

  record InBucket(BucketAddress address) implements MountSource {}
}
