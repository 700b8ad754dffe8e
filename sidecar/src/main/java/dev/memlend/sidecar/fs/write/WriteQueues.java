package dev.memlend.sidecar.fs.write;

import dev.memlend.sidecar.recovery.DirtyLog;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * The writes in a {@link DirtyLog}, file by file, so that each file's can leave it at their own
 * pace. Thread-safe.
 */
final class WriteQueues {
  /** The position of no write. It lies after all. */
  static final long NONE = Long.MAX_VALUE;

  /** One file's writes, oldest first. Whoever passes them on holds its monitor. */
  static final class Queue {
    final long node;
    final AtomicBoolean flushIsScheduled = new AtomicBoolean();
    private volatile long first;
    private volatile long last;

    private Queue(long node, long position) {
      this.node = node;
      first = position;
      last = position;
    }

    /** Once this is {@link #NONE}, the file's later writes are in another queue. */
    long first() {
      return first;
    }

    long last() {
      return last;
    }
  }

  private final DirtyLog log;
  private final Map<Long, Queue> byNode = new ConcurrentHashMap<>();

  /** Finds what a predecessor left. */
  WriteQueues(DirtyLog log) {
    this.log = log;
    for (long position = log.head(); position < log.tail(); ) {
      var entry = log.read(position);
      if (!entry.isPassed()) {
        enqueue(entry.write().node(), position);
      }
      position = entry.next();
    }
    releasePassed();
  }

  /** False if there is no room. */
  synchronized boolean append(DirtyLog.Write write) {
    long position = log.tail();
    if (!log.append(write)) {
      return false;
    }
    enqueue(write.node(), position);
    return true;
  }

  @Nullable Queue of(long node) {
    return byNode.get(node);
  }

  List<Queue> queues() {
    return List.copyOf(byNode.values());
  }

  boolean isEmpty() {
    return byNode.isEmpty();
  }

  long bytes() {
    return log.tail() - log.head();
  }

  DirtyLog.Write at(long position) {
    return log.read(position).write();
  }

  /** The position of the file's next write, or {@link #NONE}. */
  long after(Queue queue, long position) {
    return position == queue.last ? NONE : log.linkOf(position);
  }

  /** Takes the file's writes out of the log, up to and including that one. */
  synchronized void remove(Queue queue, long upTo) {
    while (queue.first <= upTo) {
      log.markPassed(queue.first);
      queue.first = after(queue, queue.first);
    }
    if (queue.first == NONE) {
      byNode.remove(queue.node);
    }
    releasePassed();
  }

  private void enqueue(long node, long position) {
    var queue = byNode.get(node);
    if (queue == null) {
      byNode.put(node, new Queue(node, position));
    } else {
      log.link(queue.last, /* later= */ position);
      queue.last = position;
    }
  }

  private void releasePassed() {
    while (log.head() < log.tail()) {
      var entry = log.read(log.head());
      if (!entry.isPassed()) {
        return;
      }
      log.releaseUpTo(entry.next());
    }
  }
}
