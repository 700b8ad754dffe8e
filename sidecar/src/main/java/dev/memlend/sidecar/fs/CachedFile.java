package dev.memlend.sidecar.fs;

import dev.memlend.protocol.VolumeKind;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Identity;
import dev.memlend.sidecar.linux.Stat;
import dev.memlend.sidecar.state.NodeTable;
import dev.memlend.sidecar.version.FileVersion;
import dev.memlend.sidecar.version.Moment;
import dev.memlend.sidecar.version.PageIds;
import dev.memlend.sidecar.version.Timestamps;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one file's {@link FileVersion} in step with the volume. Every stat, and every change of
 * ours with the stats around it, happens under one lock, so the version takes them in in the order
 * in which they happened.
 */
final class CachedFile {
  /** Below this size, reading a file again costs less than waiting out a tick. */
  private static final long WORTH_A_TICK_BYTES = 4 << 20;

  private static final long RECHECK_NANOS = Duration.ofSeconds(1).toNanos();

  final Identity identity;
  final FileVersion version;
  final Timestamps timestamps;
  final FreshPages freshPages;

  /** What keys need besides the volume's identity, where inode numbers prove nothing. */
  private final String keyScope;

  /** Guarded by {@link CachedFiles}. */
  int users;

  private final NodeTable nodes;
  private final ReentrantLock order = new ReentrantLock();
  private volatile long checkedNanos = System.nanoTime();
  private volatile long changedNanos = checkedNanos - RECHECK_NANOS;

  /** The version at one instant. */
  record Check(Stat stat, boolean trusted, int epoch) {
    /** What the node table holds while the kernel's pages are of this version. */
    long pagesStamp() {
      return stat.stamp();
    }
  }

  /** A change that reports which bytes it touched. */
  record Extent(long start, long end) {
    static final Extent NONE = new Extent(0, 0);

    long length() {
      return end - start;
    }

    /** The other's bytes too, if no gap lies between them. */
    Extent joinedWith(Extent other) {
      return other.start > end || other.end < start
          ? this
          : new Extent(Math.min(start, other.start), Math.max(end, other.end));
    }
  }

  @FunctionalInterface
  interface Change {
    /** The size is the file's before the change, or -1 on a volume where asking for it is dear. */
    Extent apply(long size) throws ErrnoException;
  }

  CachedFile(
      Identity identity,
      FileVersion version,
      Timestamps timestamps,
      String keyScope,
      FreshPages freshPages,
      NodeTable nodes) {
    this.identity = identity;
    this.version = version;
    this.timestamps = timestamps;
    this.keyScope = keyScope;
    this.freshPages = freshPages;
    this.nodes = nodes;
  }

  VolumeKind kind() {
    return timestamps.kind();
  }

  /** Looks for changes by others, asking the server of a network volume. */
  Check revalidate(int fd) throws ErrnoException {
    return check(() -> Stat.fresh(fd));
  }

  /** As {@link #revalidate}, but as fresh only as a {@code stat} on the volume. */
  Check glance(int fd) throws ErrnoException {
    return check(() -> Stat.of(fd));
  }

  /** What this file's shared keys are derived from, besides its attributes. */
  String scopeIn(Volume volume) {
    String name = volume.identity().get();
    return keyScope.isEmpty() ? name : name + keyScope;
  }

  /** Null while the file must be read from the volume. */
  @Nullable PageIds idsOf(Volume volume, long offset, long length) {
    return version.idsOf(scopeIn(volume), offset, length, System.nanoTime());
  }

  /** Runs with no other stat or change of this file in between. */
  <T> T inOrder(Action<T> action) throws ErrnoException {
    order.lock();
    try {
      return action.run();
    } finally {
      order.unlock();
    }
  }

  boolean isDueForAGlance(long nowNanos) {
    return nowNanos - checkedNanos > RECHECK_NANOS;
  }

  /** Makes a change that the kernel knows of. */
  Extent change(long node, int fd, Change change) throws ErrnoException {
    order.lock();
    boolean accounted = false;
    try {
      if (!timestamps.isLocal()) {
        return change.apply(-1);
      }
      var before = glance(fd).stat();
      var extent = change.apply(before.size());
      var after = Stat.of(fd);
      int epoch = version.epoch();
      version.changed(extent.start, extent.end, after, Moment.now());
      accounted = version.epoch() == epoch;
      if (accounted) {
        nodes.advanceStamps(node, before.stamp(), after.stamp());
      }
      changedNanos = System.nanoTime();
      return extent;
    } finally {
      if (!accounted) {
        distrust(node);
      }
      order.unlock();
    }
  }

  /**
   * An empty file has no bytes that could be out of date, so what is written to it can be cached at
   * once.
   */
  void trustIfEmpty(long node, int fd) throws ErrnoException {
    if (version.size() == 0) {
      change(node, fd, size -> Extent.NONE);
    }
  }

  /**
   * Call it before a close or an unlock lets another writer in. A write of theirs in the same tick
   * as our last would leave the attributes as they are.
   */
  void yieldToOthers(Handle handle) {
    long rest = changedNanos + Timestamps.TICK.toNanos() - System.nanoTime();
    if (timestamps != Timestamps.COARSE || rest <= 0) {
      return;
    }
    if (version.size() < WORTH_A_TICK_BYTES) {
      distrust(handle.node);
      return;
    }
    for (long until = System.nanoTime() + rest; rest > 0; rest = until - System.nanoTime()) {
      LockSupport.parkNanos(rest);
    }
  }

  /** Records that the kernel holds no page from before that epoch, unless another has begun. */
  void kernelIsCurrent(long node, int epoch) {
    order.lock();
    try {
      if (version.epoch() == epoch) {
        nodes.setStamp(node, NodeTable.Cached.PAGES, version.stamp());
      }
    } finally {
      order.unlock();
    }
  }

  private void distrust(long node) {
    order.lock();
    try {
      version.distrust();
      nodes.setStamp(node, NodeTable.Cached.PAGES, NodeTable.NO_STAMP);
    } finally {
      order.unlock();
    }
  }

  private Check check(Action<Stat> stat) throws ErrnoException {
    order.lock();
    try {
      // The clock first: attributes are as old as the moment before they were asked for.
      var now = Moment.now();
      var seen = stat.run();
      version.observe(seen, now);
      checkedNanos = now.monotonicNanos();
      return new Check(seen, version.isTrusted(now.monotonicNanos()), version.epoch());
    } finally {
      order.unlock();
    }
  }
}
