package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.task.Scheduler;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a file that is being opened again and again open on the volume in between. Its next open
 * then needs only the stat that every open does, and so costs no more calls than on the bare
 * volume. An unchanged ctime shows that the file has kept its name and its permissions.
 * Thread-safe.
 */
final class IdleFiles implements AutoCloseable {
  private static final int MAX_FILES = 256;
  private static final Duration LONGEST_IDLE = Duration.ofSeconds(1);

  /** A file server can withdraw a right without touching the file. */
  private static final Duration LONGEST_USE = Duration.ofSeconds(10);

  /** An open that the volume judged. */
  record Grant(long node, String user, long digest, long sinceNanos) {}

  private record Idle(Grant grant, OpenFile file, long sinceNanos) {}

  /** A file that is taken out, and is the taker's to close. */
  record Taken(Grant grant, OpenFile file) {}

  private final Deque<Idle> idle = new ArrayDeque<>();
  private final LinkedHashMap<Long, Long> lastOpenNanos = new LinkedHashMap<>();
  private final Map<Long, Grant> grantsByHandle = new HashMap<>();
  private final Scheduler scheduler = new Scheduler("idle-files", 1);
  private boolean sweepIsDue;

  /** Whether the node was opened a moment ago too, and so is worth keeping. */
  synchronized boolean noteOpen(long node) {
    long now = System.nanoTime();
    Long last = lastOpenNanos.putLast(node, now);
    if (lastOpenNanos.size() > MAX_FILES) {
      lastOpenNanos.pollFirstEntry();
    }
    return last != null && now - last < LONGEST_IDLE.toNanos();
  }

  synchronized @Nullable Taken take(long node, String user) {
    for (var each : idle) {
      if (each.grant.node == node && each.grant.user.equals(user)) {
        idle.remove(each);
        return new Taken(each.grant, each.file);
      }
    }
    return null;
  }

  synchronized void keepAfter(Handle handle, Grant grant) {
    grantsByHandle.put(handle.id, grant);
  }

  /** Call it before the handle is removed. */
  synchronized void released(Handle handle) {
    var grant = grantsByHandle.remove(handle.id);
    long now = System.nanoTime();
    if (grant != null
        && !handle.locks.isUsed()
        && idle.size() < MAX_FILES
        && now - grant.sinceNanos < LONGEST_USE.toNanos()) {
      idle.add(new Idle(grant, handle.file.retain(), now));
      sweepLater();
    }
  }

  /** NFS would keep a removed file that is still open in its folder, under a hidden name. */
  void closeAll() {
    closeIdleFor(Duration.ZERO);
  }

  private void closeIdleFor(Duration time) {
    var due = new ArrayList<Idle>(0);
    synchronized (this) {
      while (!idle.isEmpty() && System.nanoTime() - idle.getFirst().sinceNanos >= time.toNanos()) {
        due.add(idle.removeFirst());
      }
      if (time.isZero()) {
        grantsByHandle.clear();
      }
    }
    due.forEach(each -> each.file.close());
  }

  private synchronized void sweepLater() {
    if (!sweepIsDue && !idle.isEmpty()) {
      sweepIsDue = true;
      scheduler.after(LONGEST_IDLE.dividedBy(2), this::sweep);
    }
  }

  private void sweep() {
    closeIdleFor(LONGEST_IDLE.dividedBy(2));
    synchronized (this) {
      sweepIsDue = false;
      sweepLater();
    }
  }

  @Override
  public void close() {
    scheduler.close();
    closeAll();
  }
}
