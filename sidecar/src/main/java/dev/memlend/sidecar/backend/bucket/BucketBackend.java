package dev.memlend.sidecar.backend.bucket;

import dev.memlend.client.internal.bucket.Bucket;
import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Privileges;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.VolumeKind;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.Credentials;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.SavedFileId;
import dev.memlend.sidecar.backend.Traits;
import java.util.List;
import java.util.Map;

/** A bucket as a read-only volume. All callers read it with the same credentials. */
public final class BucketBackend implements Backend {
  static final Traits TRAITS =
      new Traits(
          new FileSystemTraits(VolumeKind.OBJECTS, /* nested= */ false, /* fineTimes= */ false),
          PageKey.PAGE_BYTES,
          /* needsOrderedReads= */ false);

  final Bucket bucket;
  final WholeFileLocks locks = new WholeFileLocks();
  private final Bucket.Owner owner;

  /** It takes over the bucket, which has this owner. Its modes decide which callers may read. */
  public BucketBackend(Bucket bucket, Bucket.Owner owner) {
    this.bucket = bucket;
    this.owner = owner;
  }

  @Override
  public FileRef root() {
    return new BucketRef(this, Name.DOT, bucket.folderAt(Name.DOT));
  }

  @Override
  public Traits traitsIfKnown(Identity file) {
    return TRAITS;
  }

  @Override
  public boolean isForeign(Caller caller) {
    return (owner.folderMode() & Access.READ) == 0 && caller.uid() != owner.uid();
  }

  @Override
  public Privileges privilegesOf(Caller caller) {
    int capabilities = caller.uid() == 0 ? ThreadCredentials.FILE_CAPABILITIES : 0;
    return new Privileges(caller.uid(), capabilities, List.of());
  }

  @Override
  public Credentials credentialsOf(Caller caller) {
    return new Credentials(Caller.SERVER, bucket.user());
  }

  @Override
  public boolean overridesModes() {
    return true;
  }

  @Override
  public Map<SavedFileId, Located<OpenFile>> takeSaved() {
    return Map.of();
  }

  @Override
  public void unsave(SavedFileId id) {}

  @Override
  public void close() {
    bucket.close();
  }
}
