package dev.memlend.sidecar.fs.handle;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VersionSource;
import dev.memlend.client.internal.version.VersionedFile;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Stat;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.VolumeKind;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.Traits;
import dev.memlend.sidecar.recovery.NodeTable;
import dev.memlend.sidecar.task.Action;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** One file of the mount, as the version rule sees it. Thread-safe. */
public final class CachedFile {
  public final Identity identity;
  public final VersionedFile content;

  /** Guarded by {@link CachedFiles}. */
  int users;

  /** What was last offered to other mounts. A rename changes the key that they look for. */
  public volatile Extent offered = Extent.NONE;

  public final Traits traits;

  private final NodeTable nodes;
  private volatile @Nullable String pathWhenNameless;

  /**
   * The file at an open or a lock.
   *
   * @param pagesDigest what the node table holds while the kernel's pages are of this content
   */
  public record Check(Stat stat, int epoch, long pagesDigest) {
    public boolean trusted() {
      return pagesDigest != NodeTable.NO_DIGEST;
    }
  }

  CachedFile(Identity identity, Traits traits, VersionedFile content, NodeTable nodes) {
    this.identity = identity;
    this.traits = traits;
    this.content = content;
    this.nodes = nodes;
  }

  public VolumeKind kind() {
    return traits.kind();
  }

  /** Looks for changes by others, asking the server of a network volume. */
  public Check revalidate(FileRef file) throws ErrnoException {
    return check(file, /* fresh= */ true);
  }

  /** In place of {@link #revalidate}, it goes by the attributes that the file was opened with. */
  public Check assume(FileRef file) throws ErrnoException {
    return check(file, /* fresh= */ false);
  }

  private Check check(FileRef file, boolean fresh) throws ErrnoException {
    var seen = new AtomicReference<Stat>();
    VersionSource<ErrnoException> source =
        _ -> {
          var snapshot = file.snapshot(fresh, this::path);
          seen.set(snapshot.stat());
          return snapshot.version();
        };
    if (fresh) {
      content.revalidate(source);
    } else {
      content.assume(source);
    }
    var trust = content.validator();
    return new Check(seen.get(), trust.epoch(), trust.digest());
  }

  /** Records that the kernel holds no page from before that epoch, unless another has begun. */
  public void kernelIsCurrent(long node, int epoch) {
    var trust = content.validator();
    if (trust.epoch() == epoch) {
      nodes.setDigest(node, NodeTable.Cached.PAGES, trust.digest());
      if (content.validator().epoch() != epoch) {
        nodes.setDigest(node, NodeTable.Cached.PAGES, NodeTable.NO_DIGEST);
      }
    }
  }

  /** Call it after a write, from which the kernel works out a size of its own. */
  public void wrote(Handle handle, Extent extent) {
    handle.noteWritten(extent);
    nodes.setDigest(handle.node, NodeTable.Cached.ATTRIBUTES, NodeTable.NO_DIGEST);
  }

  /** Has a writer change the file other than by a write, which gives that extent a new content. */
  public void change(Handle writer, Extent extent, Action.Step step) throws ErrnoException {
    content.change(writer.versions(), /* byWriter= */ true, changeOf(extent, step));
    nodes.setDigest(writer.node, NodeTable.Cached.ATTRIBUTES, NodeTable.NO_DIGEST);
  }

  /** Call it before a close or an unlock lets another writer in. */
  public void beforeOtherWriters(Handle handle) {
    content.endTurn(handle.versions());
  }

  VersionSource<ErrnoException> versionsThrough(FileRef file) {
    return new VersionSource<>() {
      @Override
      public Version stat(boolean fresh) throws ErrnoException {
        return file.snapshot(fresh, CachedFile.this::path).version();
      }

      @Override
      public boolean isDeferred() {
        return file instanceof OpenFile open && open.isDeferred();
      }
    };
  }

  static VersionedFile.Change<ErrnoException> changeOf(Extent extent, Action.Step step) {
    return () -> {
      step.run();
      return extent;
    };
  }

  private String path() {
    var path = nodes.pathOf(identity);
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
