package dev.memlend.sidecar.fuse;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.mount.FuseDevice;
import java.time.Duration;
import java.util.List;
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

  /** One request, from its arrival until its handler has returned. */
  static final class Call {
    private final long unique;
    private final int pid;
    private final Op op;
    private final long node;
    private final long handle;
    private final boolean isChange;
    private final long sinceNanos = System.nanoTime();
    private final AtomicBoolean answered = new AtomicBoolean();
    private final CompletableFuture<@Nullable Void> ended = new CompletableFuture<>();

    private Call(Request request) {
      unique = request.unique();
      pid = request.pid();
      op = request.op();
      node = request.node();
      handle = request.handle();
      isChange = request.isChange();
    }

    /** False if it has been abandoned. Otherwise the reply is from now on the caller's to send. */
    boolean claimReply() {
      return answered.compareAndSet(false, true);
    }

    /** The kernel takes an abandoned request for over, and sends what must come after it. */
    private boolean mustFollow(Call earlier) {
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
  private final Map<Long, Call> calls = new ConcurrentHashMap<>();
  private final Map<Long, Call> abandoned = new ConcurrentHashMap<>();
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

  Call begin(Request request) {
    var call = new Call(request);
    calls.put(call.unique, call);
    sweepLater();
    return call;
  }

  /** The abandoned requests that this one must not overtake. */
  List<Call> predecessorsOf(Call call) {
    return abandoned.isEmpty()
        ? List.of()
        : abandoned.values().stream()
            .filter(other -> other.sinceNanos - call.sinceNanos < 0 && call.mustFollow(other))
            .toList();
  }

  /** It waits for as long as the volume keeps those waiting. */
  void await(Call call, List<Call> predecessors) {
    if (predecessors.isEmpty()) {
      return;
    }
    // By now nothing shows that the process was killed, if its other threads made it exit.
    if (call.op == Op.FLUSH) {
      abandon(call, Errno.EIO);
    }
    predecessors.forEach(earlier -> earlier.ended.join());
  }

  /** Only once its reply has been claimed, or found to be abandoned. */
  void end(Call call) {
    calls.remove(call.unique);
    call.ended.complete(null);
    if (!abandoned.isEmpty()) {
      abandoned.remove(call.unique);
    }
  }

  private void sweepLater() {
    if (!sweepIsDue.get() && sweepIsDue.compareAndSet(false, true)) {
      var _ = sweeper.schedule(this::sweep, SLOW.toNanos(), TimeUnit.NANOSECONDS);
    }
  }

  private void sweep() {
    try {
      for (var call : calls.values()) {
        if (call.pid != 0
            && call.op.expectsReply()
            && !call.answered.get()
            && System.nanoTime() - call.sinceNanos >= SLOW.toNanos()
            && wasKilled.test(call.pid)) {
          abandon(call, Errno.EINTR);
        }
      }
    } catch (RuntimeException e) {
      LOG.error("Cannot look for killed callers", e);
    }
    sweepIsDue.set(false);
    if (!calls.isEmpty()) {
      sweepLater();
    }
  }

  private void abandon(Call call, int errno) {
    if (!call.claimReply()) {
      return;
    }
    abandoned.put(call.unique, call);
    if (call.ended.isDone()) {
      abandoned.remove(call.unique);
    }
    try {
      device.answer(call.unique, errno);
    } catch (ErrnoException e) {
      LOG.debug("Cannot answer a killed caller: {}", e.getMessage());
    }
  }

  @Override
  public void close() {
    sweeper.shutdownNow();
  }
}
