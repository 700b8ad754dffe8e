package dev.memlend.sidecar.fuse;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.mount.FuseDevice;
import dev.memlend.sidecar.fs.api.Call;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Lets a caller die while the volume keeps its request waiting. The kernel holds a killed process
 * until it has a reply, so such a request is <em>abandoned</em>: it gets EINTR, and its worker goes
 * on with it.
 *
 * <p>INTERRUPT cannot be the cue. It comes for any signal, only once, and never for direct I/O. So
 * the callers of slow requests are looked up. Thread-safe.
 */
final class RequestsInFlight implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(RequestsInFlight.class);
  private static final Duration SLOW = Duration.ofMillis(250);

  /** One request, from its arrival until the file system has served it. */
  final class Tracked {
    final long unique;
    private final int pid;
    final Op op;
    private final long node;
    private final long handle;
    private final boolean isChange;
    private final long sinceNanos = System.nanoTime();
    private final AtomicBoolean answered = new AtomicBoolean();
    private final CompletableFuture<@Nullable Void> ended = new CompletableFuture<>();

    private Tracked(Request request, Call call) {
      unique = request.header().unique();
      op = request.op();
      pid = call.pid();
      node = call.node();
      handle = call.operation().handle();
      isChange = call.operation().isChange();
    }

    FuseDevice device() {
      return device;
    }

    /** False if it has been abandoned. Otherwise the reply is from now on the caller's to send. */
    boolean claimReply() {
      return answered.compareAndSet(false, true);
    }

    /** The kernel takes an abandoned request for over, and sends what must come after it. */
    private boolean mustFollow(Tracked earlier) {
      return switch (op) {
        case RELEASE, RELEASEDIR -> earlier.handle == handle;
        // It gives up the locks that the change was made under.
        case FLUSH -> earlier.isChange && earlier.handle == handle;
        case SETLK, SETLKW -> earlier.isChange && earlier.node == node;
        // The kernel's own writes have no caller, and the earlier request may be waiting for them.
        default -> pid != 0 && isChange && earlier.isChange && earlier.node == node;
      };
    }
  }

  private final FuseDevice device;
  private final IntPredicate wasKilled;
  private final Map<Long, Tracked> requests = new ConcurrentHashMap<>();
  private final Map<Long, Tracked> abandoned = new ConcurrentHashMap<>();
  private final AtomicBoolean sweepIsDue = new AtomicBoolean();
  private final ScheduledThreadPoolExecutor sweeper =
      new ScheduledThreadPoolExecutor(
          1,
          Thread.ofPlatform().daemon().name("fuse-sweeper").factory(),
          new ThreadPoolExecutor.DiscardPolicy());

  RequestsInFlight(FuseDevice device, IntPredicate wasKilled) {
    this.device = device;
    this.wasKilled = wasKilled;
    // Later, the pod may have no room for another thread.
    sweeper.prestartCoreThread();
  }

  Tracked begin(Request request, Call call) {
    var tracked = new Tracked(request, call);
    requests.put(tracked.unique, tracked);
    sweepLater();
    return tracked;
  }

  /** Waits, for as long as the volume takes, for the abandoned ones that it must not overtake. */
  void awaitPredecessors(Tracked request) {
    if (abandoned.isEmpty()) {
      return;
    }
    var predecessors =
        abandoned.values().stream()
            .filter(other -> other.sinceNanos - request.sinceNanos < 0 && request.mustFollow(other))
            .toList();
    // By now nothing shows that the process was killed, if its other threads made it exit.
    if (request.op == Op.FLUSH && !predecessors.isEmpty()) {
      abandon(request, Errno.EIO);
    }
    predecessors.forEach(earlier -> earlier.ended.join());
  }

  /** Only once its reply has been claimed, or found to be abandoned. */
  void end(Tracked request) {
    requests.remove(request.unique);
    request.ended.complete(null);
    if (!abandoned.isEmpty()) {
      abandoned.remove(request.unique);
    }
  }

  private void sweepLater() {
    if (!sweepIsDue.get() && sweepIsDue.compareAndSet(false, true)) {
      var _ = sweeper.schedule(this::sweep, SLOW.toNanos(), TimeUnit.NANOSECONDS);
    }
  }

  private void sweep() {
    try {
      for (var request : requests.values()) {
        if (request.pid != 0
            && request.op.expectsReply()
            && !request.answered.get()
            && System.nanoTime() - request.sinceNanos >= SLOW.toNanos()
            && wasKilled.test(request.pid)) {
          abandon(request, Errno.EINTR);
        }
      }
    } catch (RuntimeException e) {
      LOG.error("Cannot look for killed callers", e);
    }
    sweepIsDue.set(false);
    if (!requests.isEmpty()) {
      sweepLater();
    }
  }

  private void abandon(Tracked request, int errno) {
    if (!request.claimReply()) {
      return;
    }
    abandoned.put(request.unique, request);
    if (request.ended.isDone()) {
      abandoned.remove(request.unique);
    }
    try {
      device.answer(request.unique, errno);
    } catch (ErrnoException e) {
      LOG.debug("Cannot answer a killed caller: {}", e.getMessage());
    }
  }

  @Override
  public void close() {
    sweeper.shutdownNow();
  }
}
