package dev.memlend.sidecar.fs.lock;

import static dev.memlend.sidecar.fs.api.Result.Status.DONE;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.RangeLock;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.Lock;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.fs.handle.Handles;
import dev.memlend.sidecar.fs.kernel.DeferredReplies;
import dev.memlend.sidecar.fs.kernel.KernelCache;
import dev.memlend.sidecar.task.Action;
import java.util.LinkedHashSet;
import java.util.concurrent.Semaphore;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The lock calls. A caller that must wait takes no worker, or a few of them could keep the holder
 * from ever being served: its reply is deferred.
 */
public final class LockOps {
  private static final Logger LOG = LoggerFactory.getLogger(LockOps.class);

  /** Taking a lock may wait for reads in flight, so most workers must stay free to serve those. */
  private final Semaphore workersLocking = new Semaphore(128);

  private final RemoteReleases remoteReleases = new RemoteReleases(System.nanoTime());

  /** The latest interrupts. One may overtake the call that it is for. */
  private final LinkedHashSet<Long> interrupted = new LinkedHashSet<>();

  private final DeferredReplies deferred;
  private final Handles handles;
  private final Locks locks;
  private final KernelCache kernelCache;

  private record LockRequest(
      Caller caller, Handle handle, Lock lock, ReleaseWait releases, long arrivalNanos) {}

  public LockOps(DeferredReplies deferred, Handles handles, Locks locks, KernelCache kernelCache) {
    this.deferred = deferred;
    this.handles = handles;
    this.locks = locks;
    this.kernelCache = kernelCache;
  }

  public Result lock(Call call, Lock lock, ReplyContext reply) throws ErrnoException {
    var handle = handles.of(lock);
    var request = new LockRequest(call, handle, lock, new ReleaseWait(handle), System.nanoTime());
    var result = lock.mode() == Lock.Mode.TEST ? attempt(request) : set(request);
    if (result != null) {
      return result;
    }
    BooleanSupplier ended = () -> lock.mode() == Lock.Mode.WAIT && wasInterrupted(call.id());
    if (!deferred.tryDefer(call, reply, () -> attempt(request), ended)) {
      throw new ErrnoException(Errno.ENOLCK);
    }
    return Result.Status.DEFERRED;
  }

  private @Nullable Result set(LockRequest request) throws ErrnoException {
    int type = request.lock.range().type();
    if (type != RangeLock.EXCLUSIVE) {
      request.handle.cached.beforeOtherWriters(request.handle);
    }
    if (type == RangeLock.UNLOCKED) {
      locks.apply(request.handle, request.lock);
      return DONE;
    }
    if (!workersLocking.tryAcquire()) {
      return null;
    }
    try {
      return attempt(request);
    } finally {
      workersLocking.release();
    }
  }

  /** Null if the caller is to wait. */
  private @Nullable Result attempt(LockRequest request) throws ErrnoException {
    if (request.releases.isUnderWay()) {
      return null;
    }
    if (request.lock.mode() != Lock.Mode.TEST) {
      return tryToTake(request) ? DONE : null;
    }
    var conflict = locks.findConflict(request.handle, request.lock);
    return conflict.type() != RangeLock.UNLOCKED && request.releases.begin()
        ? null
        : new Result.Conflict(conflict);
  }

  private boolean tryToTake(LockRequest request) throws ErrnoException {
    var handle = request.handle;
    if (locks.ownerHasAnotherHandle(handle, request.lock) && request.releases.begin()) {
      return false;
    }
    Action.Step undo;
    try {
      undo = locks.apply(handle, request.lock);
    } catch (ErrnoException e) {
      // SMB reports a conflict as EACCES.
      boolean conflict =
          e.is(Errno.EAGAIN) || (e.is(Errno.EACCES) && !handle.cached.kind().isLocal());
      boolean waits = request.lock.mode() == Lock.Mode.WAIT;
      if (conflict && (waits || request.releases.begin() || awaitsAnotherPod(request))) {
        return false;
      }
      throw e;
    }
    try {
      kernelCache.revalidateAtLock(handle, request.caller);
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

  private boolean awaitsAnotherPod(LockRequest request) {
    return !locks.hasLockerBesides(request.handle)
        && remoteReleases.isWorthWaiting(request.arrivalNanos, System.nanoTime());
  }

  public synchronized Result interrupt(long callId) {
    interrupted.add(callId);
    if (interrupted.size() > 2 * DeferredReplies.MAX_WAITING) {
      interrupted.removeFirst();
    }
    return DONE;
  }

  private synchronized boolean wasInterrupted(long callId) {
    return interrupted.remove(callId);
  }
}
