package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VersionSource;
import dev.memlend.client.internal.version.VersionedFile;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Stat;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.VolumeKind;
import dev.memlend.sidecar.recovery.NodeTable;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** One file of the mount, as the version rule sees it. Thread-safe. */
final class CachedFile {
  final Identity identity;
  final VersionedFile content;

  /** Guarded by {@link CachedFiles}. */
  int users;

  /** What was last offered to other mounts. A rename changes the key that they look for. */
  volatile Extent offered = Extent.NONE;

  private final FileSystemTraits traits;
  private final int magic;
  private final NodeTable nodes;
  private volatile @Nullable String pathWhenNameless;

  /**
   * The file at an open or a lock.
   *
   * @param pagesStamp what the node table holds while the kernel's pages are of this content
   */
  record Check(Stat stat, int epoch, long pagesStamp) {
    boolean trusted() {
      return pagesStamp != NodeTable.NO_STAMP;
    }
  }

  CachedFile(Identity identity, FileSystemKinds.Kind kind, VersionedFile content, NodeTable nodes) {
    this.identity = identity;
    traits = kind.traits();
    magic = kind.magic();
    this.content = content;
    this.nodes = nodes;
  }

  VolumeKind kind() {
    return traits.kind();
  }

  /** That of its file system. */
  int magic() {
    return magic;
  }

  /** Looks for changes by others, asking the server of a network volume. */
  Check revalidate(int fd) throws ErrnoException {
    var seen = new AtomicReference<Stat>();
    content.revalidate(
        _ -> {
          seen.set(Stat.fresh(fd));
          return versionOf(seen.get());
        });
    var trust = content.validator();
    return new Check(seen.get(), trust.epoch(), trust.digest());
  }

  /** Records that the kernel holds no page from before that epoch, unless another has begun. */
  void kernelIsCurrent(long node, int epoch) {
    var trust = content.validator();
    if (trust.epoch() == epoch) {
      nodes.setStamp(node, NodeTable.Cached.PAGES, trust.digest());
      if (content.validator().epoch() != epoch) {
        nodes.setStamp(node, NodeTable.Cached.PAGES, NodeTable.NO_STAMP);
      }
    }
  }

  /** Call it after a write, from which the kernel works out a size of its own. */
  void wrote(Handle handle, Extent extent) {
    handle.noteWritten(extent);
    nodes.setStamp(handle.node, NodeTable.Cached.ATTRIBUTES, NodeTable.NO_STAMP);
  }

  /** Changes the file, other than by a write, through a descriptor that is open for writing. */
  void change(Handle writer, VersionedFile.Change<ErrnoException> change) throws ErrnoException {
    content.change(through(writer.fd), /* byWriter= */ true, change);
    nodes.setStamp(writer.node, NodeTable.Cached.ATTRIBUTES, NodeTable.NO_STAMP);
  }

  /** Call it before a close or an unlock lets another writer in. */
  void beforeOtherWriters(Handle handle) {
    content.endTurn(through(handle.fd));
  }

  VersionSource<ErrnoException> through(int fd) {
    return fresh -> versionOf(fresh ? Stat.fresh(fd) : Stat.of(fd));
  }

  private Version versionOf(Stat stat) {
    return traits.versionOf(
        identity.inode(),
        stat.size(),
        stat.mtime().epochNanos(),
        stat.ctime().epochNanos(),
        this::path);
  }

  private String path() {
    var path = nodes.pathOf(nodes.find(identity));
    if (path != null) {
      return path.latin1();
    }
    // No real path starts with a slash.
    String unique = pathWhenNameless;
    if (unique == null) {
      unique = "/" + FileId.unique();
      pathWhenNameless = unique;
    }
    return unique;
  }
}
