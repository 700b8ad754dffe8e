package dev.memlend.sidecar.fs;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.RangeLock;
import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The lock requests. A caller that must wait takes no worker, or a few of them could keep the
 * holder from ever being served: its reply is deferred.
 */
final class LockOps {
  private static final Logger LOG = LoggerFactory.getLogger(LockOps.class);
  private static final int IS_FLOCK = 1;

  /** Taking a lock may wait for reads in flight, so most workers must stay free to serve those. */
  private final Semaphore workersLocking = new Semaphore(128);

  private final RemoteReleases remoteReleases = new RemoteReleases(System.nanoTime());

  /** The latest interrupts. One may overtake the request that it is for. */
  private final LinkedHashSet<Long> interrupted = new LinkedHashSet<>();

  private final DeferredReplies deferred;
  private final Handles handles;
  private final Locks locks;
  private final KernelCache kernelCache;

  private record Waiter(
      long unique,
      Op op,
      int uid,
      int gid,
      Locks.LockRequest wanted,
      ReleaseWait releases,
      long arrivalNanos) {}

  LockOps(DeferredReplies deferred, Handles handles, Locks locks, KernelCache kernelCache) {
    this.deferred = deferred;
    this.handles = handles;
    this.locks = locks;
    this.kernelCache = kernelCache;
  }

  void register(Map<Op, Handler> handlers) {
    handlers.put(Op.GETLK, this::test);
    handlers.put(Op.SETLK, this::set);
    handlers.put(Op.SETLKW, this::set);
    handlers.put(Op.INTERRUPT, (request, reply) -> noteInterrupt(request.u64(0)));
  }

  private void test(Request request, Reply reply) throws ErrnoException {
    var waiter = waiterOf(request);
    var answer = attempt(waiter);
    if (answer == null) {
      defer(request, waiter, reply);
    } else {
      answer.accept(reply);
    }
  }

  private void set(Request request, Reply reply) throws ErrnoException {
    var waiter = waiterOf(request);
    var wanted = waiter.wanted;
    if (wanted.lock().type() != RangeLock.EXCLUSIVE) {
      wanted.handle().file.beforeOtherWriters(wanted.handle());
    }
    if (wanted.lock().type() == RangeLock.UNLOCKED) {
      locks.apply(wanted);
      return;
    }
    if (workersLocking.tryAcquire()) {
      try {
        if (attempt(waiter) != null) {
          return;
        }
      } finally {
        workersLocking.release();
      }
    }
    defer(request, waiter, reply);
  }

  private void defer(Request request, Waiter waiter, Reply reply) throws ErrnoException {
    if (!deferred.tryDefer(
        request,
        reply,
        () -> attempt(waiter),
        () -> waiter.op == Op.SETLKW && wasInterrupted(waiter.unique))) {
      throw new ErrnoException(Errno.ENOLCK);
    }
  }

  /** Returns the reply's body, or null if the caller is to wait. */
  private @Nullable Consumer<Reply> attempt(Waiter waiter) throws ErrnoException {
    if (waiter.releases.isUnderWay()) {
      return null;
    }
    if (waiter.op != Op.GETLK) {
      return tryToTake(waiter) ? _ -> {} : null;
    }
    var conflict = locks.findConflict(waiter.wanted);
    return conflict.type() != RangeLock.UNLOCKED && waiter.releases.begin()
        ? null
        : reply -> reply.u64(conflict.first()).u64(conflict.last()).u32(conflict.type()).u32(0);
  }

  private boolean tryToTake(Waiter waiter) throws ErrnoException {
    var handle = waiter.wanted.handle();
    if (locks.ownerHasAnotherHandle(waiter.wanted) && waiter.releases.begin()) {
      return false;
    }
    Action.Step undo;
    try {
      undo = locks.apply(waiter.wanted);
    } catch (ErrnoException e) {
      // SMB reports a conflict as EACCES.
      boolean conflict =
          e.is(Errno.EAGAIN) || (e.is(Errno.EACCES) && !handle.file.kind().isLocal());
      if (conflict
          && (waiter.op == Op.SETLKW || waiter.releases.begin() || awaitsAnotherPod(waiter))) {
        return false;
      }
      throw e;
    }
    try {
      kernelCache.revalidateAtLock(handle, waiter.uid, waiter.gid);
      return true;
    } catch (ErrnoException e) {
      try {
        undo.run();
      } catch (ErrnoException stuck) {
        LOG.warn("Cannot give back a lock that failed: {}", stuck.getMessage());
      }
      throw e;
    }
  }

  private boolean awaitsAnotherPod(Waiter waiter) {
    var handle = waiter.wanted.handle();
    return !handle.open.hasLockerBesides(handle)
        && remoteReleases.isWorthWaiting(waiter.arrivalNanos, System.nanoTime());
  }

  private synchronized void noteInterrupt(long unique) {
    interrupted.add(unique);
    if (interrupted.size() > 2 * DeferredReplies.MAX_WAITING) {
      interrupted.removeFirst();
    }
  }

  private synchronized boolean wasInterrupted(long unique) {
    return interrupted.remove(unique);
  }

  private Waiter waiterOf(Request request) throws ErrnoException {
    var lock = new RangeLock(request.u32(32), request.u64(16), request.u64(24));
    var wanted =
        new Locks.LockRequest(
            handles.of(request), request.u64(8), lock, (request.u32(40) & IS_FLOCK) != 0);
    return new Waiter(
        request.unique(),
        request.op(),
        request.uid(),
        request.gid(),
        wanted,
        new ReleaseWait(wanted.handle()),
        System.nanoTime());
  }
}
