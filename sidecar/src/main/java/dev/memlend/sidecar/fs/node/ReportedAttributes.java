package dev.memlend.sidecar.fs.node;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fs.handle.Handles;
import dev.memlend.sidecar.recovery.NodeTable;

/** Turns the volume's attributes into those that the kernel gets. */
public final class ReportedAttributes {
  private final NodeTable nodes;
  private final Handles handles;
  private final int rootDevice;

  public ReportedAttributes(NodeTable nodes, Handles handles) throws ErrnoException {
    this.nodes = nodes;
    this.handles = handles;
    rootDevice = nodes.identity(NodeTable.ROOT).device();
  }

  /** {@code tar} takes such a file for one hole, and does not read it. */
  public static boolean looksEmpty(Stat stat) {
    return stat.blocks() == 0 && stat.size() > 0;
  }

  /** The mount is one device, so the numbers of a nested file system get a range of their own. */
  public long inodeOf(int device, long inode) {
    return device == rootDevice
        ? inode
        : inode ^ (((device * 0x9e3779b97f4a7c15L) | Long.MIN_VALUE) & (-1L << Integer.SIZE));
  }

  public Stat of(long node, Stat stat) {
    var real = stat.identity();
    var known = stat.isDirectory() ? nodes.identityOrNull(node) : null;
    long inode =
        inodeOf(real.device(), known != null && known.isByName() ? known.inode() : real.inode());
    var reported =
        inode == real.inode()
            ? stat
            : stat.withIdentity(new Identity(rootDevice, inode, 0, real.type()));
    var open = handles.ofNode(node);
    if (open == null) {
      return reported;
    }
    open.reported(stat);
    return looksEmpty(stat) && open.mayHaveDirtyPages() ? reported.withBlocks(1) : reported;
  }
}
