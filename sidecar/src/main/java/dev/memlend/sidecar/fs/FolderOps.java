package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.metadata.Entry;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.ListFolder;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.recovery.NodeTable;
import org.jspecify.annotations.Nullable;

/** The calls that open and list folders. */
final class FolderOps {
  private static final int MAX_LISTING_BYTES = 128 * 1024;

  private final MountContext mount;

  FolderOps(MountContext mount) {
    this.mount = mount;
  }

  /** The kernel may keep the names of a cached listing for as long as that is the one in use. */
  Result open(Call call) throws ErrnoException {
    Result result = new Result.Opened(call.id(), /* direct= */ false, /* keepPages= */ false);
    try (var folder = mount.resolver().open(call, OpenFlags.READ_ONLY | OpenFlags.DIRECTORY)) {
      var handle = mount.handles().add(call, call.node(), folder, OpenFlags.READ_ONLY);
      long digest = handle.file.listingDigest();
      boolean cached = digest != NodeTable.NO_DIGEST;
      boolean keep = cached && mount.nodes().digest(call.node(), NodeTable.Cached.PAGES) == digest;
      if (!keep) {
        mount.kernelCache().distrustPages(call.node());
      }
      result = new Result.Opened(handle.id, /* direct= */ false, keep, cached);
    } catch (ErrnoException e) {
      // The kernel lists a removed folder as empty without asking, so its handle is never used.
      var _ = mount.lastAttributes(call, e);
    }
    mount.retries().finished(call);
    return result;
  }

  /** Positions are the volume's own, so they mean the same to a successor. */
  Result list(Call call, ListFolder list, ReplyContext reply) throws ErrnoException {
    var handle = mount.handles().of(list);
    int device = handle.cached.identity.device();
    int maxBytes = Math.min(list.maxBytes(), MAX_LISTING_BYTES);
    var listing = reply.listing(maxBytes, list.withNodes());
    handle.file.list(
        list.position(),
        maxBytes,
        entry -> {
          boolean fits = listing.hasRoomFor(entry.name());
          if (fits) {
            long inode = mount.reported().inodeOf(device, entry.inode());
            var node = list.withNodes() ? nodeOrNull(call, handle, entry) : null;
            listing.add(entry.name(), inode, entry.type(), entry.next(), node);
          }
          return fits;
        });
    // With another handle open, the kernel's copy may have names of that one's listing.
    boolean isWhole = list.position() == 0 && handle.open.handles.size() == 1;
    long digest = handle.file.listingDigest();
    if (isWhole) {
      mount.nodes().setDigest(handle.node, NodeTable.Cached.PAGES, digest);
    } else if (mount.nodes().digest(handle.node, NodeTable.Cached.PAGES) != digest) {
      mount.kernelCache().distrustPages(handle.node);
    }
    return Result.Status.DONE;
  }

  /** It spares the kernel a lookup, where the listing has the attributes anyway. */
  private Result.@Nullable Entry nodeOrNull(Call call, Handle folder, Entry entry) {
    var stat = entry.stat();
    if (stat == null
        || entry.isDotOrDotDot()
        || !(stat.isRegular() || stat.isDirectory() || stat.isSymlink())) {
      return null;
    }
    try {
      var parent = new Located<>(folder.file, folder.statAtOpen);
      return mount.entries().mayCacheNamesIn(call.node(), parent)
          ? mount.entries().enter(call, parent, entry.name(), stat)
          : null;
    } catch (ErrnoException _) {
      // A lookup of the name meets the same fault, and reports it.
      return null;
    }
  }
}
