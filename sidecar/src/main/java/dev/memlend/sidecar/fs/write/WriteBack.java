package dev.memlend.sidecar.fs.write;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.fs.handle.Handles;
import dev.memlend.sidecar.recovery.DirtyLog;
import dev.memlend.sidecar.recovery.NodeTable;
import dev.memlend.sidecar.task.Action;
import dev.memlend.sidecar.task.Scheduler;
import java.lang.foreign.Arena;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Holds small writes in a {@link DirtyLog}, and passes each file's to the volume in the order in
 * which they were made, joining neighbours. No file waits for another. Whatever could see a file
 * first calls {@link #drain}, so nothing else needs to know of the log. With no log, nothing is
 * ever logged.
 */
public final class WriteBack implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(WriteBack.class);

  /** Larger writes gain nothing from a second copy. */
  private static final int MAX_LOGGED_WRITE_BYTES = 64 * 1024;

  private static final Duration DELAY = Duration.ofMillis(100);
  private static final int MAX_FLUSHERS = 128;

  /** How many of a file's separate ranges are written at once when the process is to end. */
  private static final int RUNS_AT_STOP = 64;

  private final @Nullable WriteQueues log;
  private final Handles handles;
  private final NodeTable nodes;
  private final VolumeWrites volume;
  private final Scheduler timer = new Scheduler("write-back-timer", 1);
  private final Scheduler flushers = new Scheduler("write-back", MAX_FLUSHERS);
  private final AtomicBoolean flushIsDue = new AtomicBoolean();

  /** Their writers may never hear of it. */
  private final Set<String> refusedAtStop = ConcurrentHashMap.newKeySet();

  private volatile boolean stopping;

  /** Passes on what a predecessor left, so the handles must have been inherited. */
  public WriteBack(@Nullable DirtyLog file, Handles handles, NodeTable nodes, VolumeWrites volume) {
    log = file == null ? null : new WriteQueues(file);
    this.handles = handles;
    this.nodes = nodes;
    this.volume = volume;
    flushInBackground();
  }

  /** Returns false if the caller is to write to the volume itself. */
  boolean tryLog(DirtyLog.Write write) {
    if (log == null || stopping || write.data().byteSize() > MAX_LOGGED_WRITE_BYTES) {
      return false;
    }
    while (!log.append(write)) {
      flushInBackground();
      // Another file may be stuck at the log's head, so a writer waits only for its own.
      var queue = log.of(write.node());
      if (queue == null) {
        return false;
      }
      flushUpTo(log, queue, queue.first());
    }
    flushLater();
    return true;
  }

  /**
   * Returns once the volume has every write to the node that has been acknowledged, or has refused
   * one.
   */
  public void drain(long node) {
    var queue = log == null ? null : log.of(node);
    if (log != null && queue != null) {
      flushUpTo(log, queue, queue.last());
    }
  }

  /**
   * Attributes that include every acknowledged write, of a file whose node is not known beforehand.
   */
  public Stat statDrained(Action<Stat> stat) throws ErrnoException {
    boolean clean = !hasLoggedWrites();
    var seen = stat.run();
    if (clean || !seen.isRegular()) {
      return seen;
    }
    drain(nodes.find(seen.identity()));
    return stat.run();
  }

  /**
   * Fails as the volume did, if it refused a write that had been acknowledged. Later ones are
   * discarded, so the file has no gap.
   */
  public void checkNoError(long node) throws ErrnoException {
    int errno = nodes.writeError(node);
    if (errno != 0) {
      throw new ErrnoException(errno);
    }
  }

  /**
   * Call it when a handle is released, before it is closed. An error is reported until the file's
   * last writer has gone.
   */
  public void released(Handle handle) {
    drain(handle.node);
    if (!handle.isWritable()) {
      return;
    }
    handle.file.finishWrites();
    if (handles.writersOf(handle.node) == 1) {
      nodes.setWriteError(handle.node, 0);
    }
  }

  public boolean hasLoggedWrites() {
    return log != null && !log.isEmpty();
  }

  public long loggedBytes() {
    return log == null ? 0 : log.bytes();
  }

  /** Holds no more writes, and begins to pass on the rest as fast as it can. */
  public void stop() {
    stopping = true;
    flushInBackground();
  }

  /** The files that have writes in the log, or have lost some since {@link #stop}. */
  public List<String> unwrittenFiles() {
    var names = new LinkedHashSet<String>();
    if (log != null) {
      log.queues().forEach(queue -> names.add(nameOf(queue.node)));
    }
    // Last, since a write that is refused meanwhile moves from the log to this set.
    names.addAll(refusedAtStop);
    return List.copyOf(names);
  }

  private void flushLater() {
    if (flushIsDue.compareAndSet(false, true)) {
      timer.after(
          DELAY,
          () -> {
            flushIsDue.set(false);
            flushInBackground();
          });
    }
  }

  private void flushInBackground() {
    if (log == null) {
      return;
    }
    for (var queue : log.queues()) {
      if (queue.flushIsScheduled.compareAndSet(false, true)
          && !flushers.tryRun(() -> flushAndGoOn(log, queue))) {
        queue.flushIsScheduled.set(false);
        flushLater();
        return;
      }
    }
  }

  private void flushAndGoOn(WriteQueues from, WriteQueues.Queue queue) {
    flushUpTo(from, queue, queue.last());
    queue.flushIsScheduled.set(false);
    if (stopping) {
      flushInBackground();
    }
    if (queue.first() != WriteQueues.NONE) {
      flushLater();
    }
  }

  /** Takes the monitor step by step, so that a writer who needs room waits for one step only. */
  private void flushUpTo(WriteQueues from, WriteQueues.Queue queue, long position) {
    while (queue.first() != WriteQueues.NONE && queue.first() <= position) {
      synchronized (queue) {
        if (queue.first() != WriteQueues.NONE && queue.first() <= position) {
          flushStep(from, queue);
        }
      }
    }
  }

  private void flushStep(WriteQueues from, WriteQueues.Queue queue) {
    var runs = separateRuns(from, queue, stopping ? RUNS_AT_STOP : 1);
    var others = new ArrayList<CompletableFuture<?>>();
    for (var run : runs.subList(1, runs.size())) {
      others.add(CompletableFuture.runAsync(() -> pass(from, queue, run), this::runOnAnyThread));
    }
    pass(from, queue, runs.getFirst());
    others.forEach(CompletableFuture::join);
    from.remove(queue, runs.getLast().last());
  }

  private void runOnAnyThread(Runnable task) {
    if (!flushers.tryRun(task)) {
      task.run();
    }
  }

  /** The file's oldest runs, for as long as their order cannot change what it ends up holding. */
  private static List<WriteRun> separateRuns(WriteQueues from, WriteQueues.Queue queue, int most) {
    var runs = new ArrayList<WriteRun>();
    for (long position = queue.first(); position != WriteQueues.NONE && runs.size() < most; ) {
      var run = WriteRun.from(from, queue, position);
      if (runs.stream().anyMatch(run::touches)) {
        break;
      }
      runs.add(run);
      position = from.after(queue, run.last());
    }
    return runs;
  }

  private void pass(WriteQueues from, WriteQueues.Queue queue, WriteRun run) {
    try (var arena = Arena.ofConfined()) {
      var write = run.gather(from, queue, arena);
      var handle = handles.find(write.handle());
      checkNoError(queue.node);
      if (handle == null) {
        throw new ErrnoException(Errno.EIO);
      }
      volume.writeFully(handle, write);
    } catch (ErrnoException e) {
      refused(queue.node, e);
    }
  }

  private void refused(long node, ErrnoException e) {
    if (nodes.writeError(node) == 0) {
      LOG.warn("The volume refused held writes to {}: {}", nameOf(node), e.getMessage());
    }
    if (stopping) {
      refusedAtStop.add(nameOf(node));
    }
    nodes.setWriteError(node, e.errno());
    // The kernel holds bytes and a size that the volume never got.
    nodes.clearDigests(node);
  }

  /** On one line, whatever the name holds. */
  private String nameOf(long node) {
    var path = nodes.pathOf(node);
    return path == null ? "(a deleted file)" : path.toString().replaceAll("\\p{Cntrl}", "?");
  }

  @Override
  public void close() {
    timer.close();
    flushers.close();
  }
}
