package dev.memlend.sidecar.backend;

import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.protocol.VolumeKind;

/**
 * What differs from one file system of a volume to another.
 *
 * @param versioning how far a file's version can be relied on
 * @param preferredFillBytes a miss announces the rest of a block of this size, if that is larger
 *     than a page, with {@link OpenFile#willNeed}
 * @param needsOrderedReads whether an open file is one download, which starts again whenever a read
 *     is out of order
 */
public record Traits(
    FileSystemTraits versioning, int preferredFillBytes, boolean needsOrderedReads) {
  public VolumeKind kind() {
    return versioning.kind();
  }
}
