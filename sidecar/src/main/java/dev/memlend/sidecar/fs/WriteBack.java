package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.FuseDevice;
import dev.memlend.sidecar.linux.Errno;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Mapping;
import dev.memlend.sidecar.linux.Stat;
import dev.memlend.sidecar.state.DirtyLog;
import dev.memlend.sidecar.state.NodeTable;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * Holds small writes in a {@link DirtyLog} and passes them to the volume in the order in which they
 * were made, joining neighbours. Whatever could see a file first calls {@link #drain}, so nothing
 * else needs to know of the log. With no log, nothing is ever held.
 */
final class WriteBack implements AutoCloseable {
  /** Larger writes gain nothing from a second copy. */
  private static final int MAX_HELD_WRITE_BYTES = 64 * 1024;

  private static final Duration DELAY = Duration.ofMillis(100);

  private final @Nullable DirtyLog log;
  private final Handles handles;
  private final NodeTable nodes;
  private final VolumeWrites volume;
  private final Chores flusher = new Chores("write-back");
  private final Mapping staging = Mapping.anonymous(FuseDevice.MAX_IO_BYTES);
  private final Object appending = new Object();
  private final Object flushing = new Object();
  private final AtomicBoolean flushIsDue = new AtomicBoolean();

  /** For each node with writes in the log, the position after its last. */
  private final Map<Long, Long> ends = new ConcurrentHashMap<>();

  /** Passes on what a predecessor left, so the handles must have been inherited. */
  WriteBack(@Nullable DirtyLog log, Handles handles, NodeTable nodes, VolumeWrites volume)
      throws ErrnoException {
    this.log = log;
    this.handles = handles;
    this.nodes = nodes;
    this.volume = volume;
    drainAll();
  }

  /** Returns false if the caller is to write to the volume itself. */
  boolean hold(DirtyLog.Write write) {
    if (log == null || write.data().byteSize() > MAX_HELD_WRITE_BYTES) {
      return false;
    }
    synchronized (appending) {
      while (!log.append(write)) {
        flushUpTo(log, log.head() + 1);
      }
      ends.put(write.node(), log.tail());
    }
    if (flushIsDue.compareAndSet(false, true)) {
      flusher.after(
          DELAY,
          () -> {
            flushIsDue.set(false);
            drainAll();
          });
    }
    return true;
  }

  /**
   * Returns once the volume has every write to the node that has been acknowledged, or has refused
   * one.
   */
  void drain(long node) {
    Long end = log == null ? null : ends.get(node);
    if (log != null && end != null) {
      flushUpTo(log, end);
    }
  }

  void drainAll() {
    if (log != null) {
      flushUpTo(log, log.tail());
    }
  }

  /**
   * Attributes that include every acknowledged write, of a file whose node is not known beforehand.
   */
  Stat statDrained(Action<Stat> stat) throws ErrnoException {
    boolean clean = log == null || log.head() == log.tail();
    var seen = stat.run();
    if (clean || !seen.isRegular()) {
      return seen;
    }
    drain(nodes.find(seen.identity()));
    return stat.run();
  }

  /**
   * Fails as the volume did, if it refused a held write. Later ones are discarded, so the file has
   * no gap.
   */
  void checkNoError(long node) throws ErrnoException {
    int errno = log == null ? 0 : nodes.writeError(node);
    if (errno != 0) {
      throw new ErrnoException(errno);
    }
  }

  long heldBytes() {
    return log == null ? 0 : log.tail() - log.head();
  }

  /** Takes the lock run by run, so that a writer who needs room waits for one run only. */
  private void flushUpTo(DirtyLog from, long position) {
    while (from.head() < position) {
      synchronized (flushing) {
        if (from.head() < position) {
          flushRun(from);
        }
      }
    }
  }

  private void flushRun(DirtyLog from) {
    var entry = from.read(from.head());
    var first = entry.write();
    long end = first.offset();
    long position;
    do {
      var write = entry.write();
      staging.memory().asSlice(write.offset() - first.offset()).copyFrom(write.data());
      end = Math.max(end, write.end());
      position = entry.next();
      entry = position < from.tail() ? from.read(position) : null;
    } while (entry != null && joins(first, end, entry.write()));
    pass(
        new DirtyLog.Write(
            first.node(),
            first.handle(),
            first.uid(),
            first.gid(),
            first.offset(),
            staging.memory().asSlice(0, end - first.offset())));
    from.releaseUpTo(position);
    ends.remove(first.node(), position);
  }

  private static boolean joins(DirtyLog.Write first, long end, DirtyLog.Write next) {
    return next.handle() == first.handle()
        && next.uid() == first.uid()
        && next.gid() == first.gid()
        && next.offset() >= first.offset()
        && next.offset() <= end
        && next.end() - first.offset() <= FuseDevice.MAX_IO_BYTES;
  }

  private void pass(DirtyLog.Write write) {
    var handle = handles.find(write.handle());
    try {
      checkNoError(write.node());
      if (handle == null) {
        throw new ErrnoException(Errno.EIO);
      }
      volume.writeFully(handle, write);
    } catch (ErrnoException e) {
      nodes.setWriteError(write.node(), e.errno());
      // The kernel holds bytes and a size that the volume never got.
      nodes.advanceStamps(write.node(), NodeTable.NO_STAMP, NodeTable.NO_STAMP);
    }
  }

  /**
   * Call it when a handle is released, before it is closed. An error is reported until the file's
   * last writer has gone.
   */
  void released(Handle handle) {
    drain(handle.node);
    if (log != null) {
      ends.computeIfPresent(handle.node, (node, end) -> end <= log.head() ? null : end);
      if (handle.isWritable() && handles.writersOf(handle.node) == 1) {
        nodes.setWriteError(handle.node, 0);
      }
    }
  }

  @Override
  public void close() {
    flusher.close();
    drainAll();
    staging.close();
  }
}
