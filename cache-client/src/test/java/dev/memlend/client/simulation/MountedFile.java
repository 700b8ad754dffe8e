package dev.memlend.client.simulation;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VersionSource;
import dev.memlend.client.internal.version.VersionedFile;
import dev.memlend.client.simulation.NodeFile.VolumeError;
import dev.memlend.client.simulation.ServerFile.Change;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** What a mount's handles of one file share. It stands in for the sidecar's own bookkeeping. */
final class MountedFile implements VersionSource<VolumeError> {
  private static final long OFFER_DELAY_NANOS = VolumeKind.SETTLING.minusMillis(100).toNanos();

  final Mount mount;
  final NodeFile node;

  /** The changes through this mount that have returned, which its reads must show. */
  final List<Change> ownChanges = new ArrayList<>();

  private final Scheduler scheduler;
  private final List<Version> oldVersions = new ArrayList<>();
  private VersionedFile content;
  private int users;
  private Extent offered = Extent.NONE;

  MountedFile(Mount mount, ServerFile server) {
    this.mount = mount;
    node = new NodeFile(mount.world, server);
    scheduler = mount.world.scheduler;
  }

  /**
   * As a reader under a metadata TTL: it goes by attributes of any age, and may get old bytes.
   * Other readers' checks, and the audit, find any page that it has wrongly cached.
   */
  void readByOldAttributes(int first, int count) throws IOException {
    if (oldVersions.isEmpty()) {
      return;
    }
    var old = oldVersions.get(scheduler.random.nextInt(oldVersions.size()));
    scheduler.log("assumes", old);
    var own = mount.versions.newFile(mount.traits);
    own.assume(_ -> old);
    try (var buffer = Buffers.borrow(count)) {
      own.read(new CheckedRead(this, /* canFill= */ true), Cells.bytes(first), buffer.memory())
          .confirm();
    }
    own.forget();
  }

  VersionedFile acquire() {
    users++;
    if (content == null) {
      var made = mount.versions.newFile(mount.traits);
      content = content == null ? made : content;
    }
    return content;
  }

  /** A closed file may also be pushed out by others. */
  void release() {
    var closed = content;
    boolean kept = closed.isWorthKeeping() && (mount.world.calm || scheduler.chance(0.9));
    if (--users == 0 && !kept) {
      content = null;
      closed.forget();
    }
  }

  /** An empty extent stands for what was last offered, as after a rename. */
  void offerLater(Extent written) {
    var extent = written.length() > 0 ? written : offered;
    if (extent.length() == 0 || !content.hasPagesToOffer()) {
      return;
    }
    offered = extent;
    var file = acquire();
    file.keepEndsOf(extent);
    mount.start(
        () -> {
          scheduler.sleep(OFFER_DELAY_NANOS);
          try {
            file.revalidate(this);
            scheduler.log("offers", node.server.name, extent);
            file.offer(extent);
          } catch (VolumeError _) {
            scheduler.log("gives up its offer");
          }
          release();
        });
  }

  @Override
  public Version stat(boolean fresh) throws VolumeError {
    var seen = node.stat(fresh);
    var server = node.server;
    // A bucket mount numbers its inodes as it pleases.
    long inode = server.inode + (mount.traits.kind().isBucket() ? mount.name.hashCode() : 0);
    var version =
        mount.traits.versionOf(
            inode,
            Cells.bytes(seen.cells()),
            seen.mtimeNanos(),
            seen.ctimeNanos(),
            () -> server.name);
    oldVersions.add(version);
    return version;
  }
}
