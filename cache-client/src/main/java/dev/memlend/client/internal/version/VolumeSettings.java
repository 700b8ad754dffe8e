package dev.memlend.client.internal.version;

import dev.memlend.protocol.MetadataTtl;

/**
 * What the user has said about a volume.
 *
 * @param identity the same for all clients that may share its pages
 * @param revision any text, which is part of every key; empty if none is set
 * @param singleWriter whether no two clients change one file at once. A client counts as a file's
 *     writer from its first write until it closes or unlocks the file.
 */
public record VolumeSettings(
    String identity, String revision, boolean singleWriter, MetadataTtl metadataTtl) {
  /** Close-to-open. */
  public VolumeSettings(String identity, String revision, boolean singleWriter) {
    this(identity, revision, singleWriter, MetadataTtl.NONE);
  }
}
