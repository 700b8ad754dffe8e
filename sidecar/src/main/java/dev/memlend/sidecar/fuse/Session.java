package dev.memlend.sidecar.fuse;

import dev.memlend.sidecar.linux.Errno;
import dev.memlend.sidecar.linux.ErrnoException;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.Deque;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The threads that serve a connection. Each reads a request, runs its handler and replies, with no
 * hand-off between threads. Another thread starts whenever all are busy, up to a limit. Spare ones
 * end, since the kernel hands requests round all that wait, which keeps each one's buffer resident
 * and none of them cached.
 */
public final class Session {
  public static final int MAX_WORKERS = 16;

  private static final Logger LOG = LoggerFactory.getLogger(Session.class);

  private static final long SPARE_NANOS = Duration.ofMillis(250).toNanos();

  private final FuseDevice device;
  private final Map<Op, Handler> handlers;
  private final WorkerBuffers buffers;
  private final Deque<byte[]> inherited;
  private final AtomicInteger idleWorkers = new AtomicInteger();
  private final CompletableFuture<@Nullable Void> ended = new CompletableFuture<>();
  private volatile long neededAllNanos = System.nanoTime();
  private int liveWorkers;

  private Session(
      FuseDevice device, Map<Op, Handler> handlers, WorkerBuffers buffers, List<byte[]> inherited) {
    this.device = device;
    this.handlers = new EnumMap<>(handlers);
    this.buffers = buffers;
    this.inherited = new ConcurrentLinkedDeque<>(inherited);
  }

  /**
   * The inherited requests were read from the device by the node plugin, while it had no sidecar.
   */
  public static Session start(
      FuseDevice device, Map<Op, Handler> handlers, WorkerBuffers buffers, List<byte[]> inherited) {
    var session = new Session(device, handlers, buffers, inherited);
    session.addWorker();
    return session;
  }

  /** Completes once the mount is gone and the last handler has returned. */
  public CompletableFuture<@Nullable Void> ended() {
    return ended;
  }

  private synchronized void addWorker() {
    if (liveWorkers < MAX_WORKERS) {
      liveWorkers++;
      idleWorkers.incrementAndGet();
      // A thread starts with its creator's credentials, which are the server's own between
      // requests.
      Thread.ofPlatform().daemon().name("fuse").start(this::work);
    }
  }

  private void work() {
    try {
      var buffer = buffers.take();
      try {
        var reply = new Reply(buffer.memory().asSlice(WorkerBuffers.REPLY_OFFSET));
        while (serveNext(buffer.memory(), reply)) {
          // The body is a method so that it is compiled as one, not in place in an endless loop.
        }
      } finally {
        buffers.free(buffer);
      }
    } catch (ErrnoException e) {
      if (!e.is(Errno.ENODEV) && !e.is(Errno.ECONNABORTED)) {
        LOG.error("Cannot read from the FUSE device: {}", e.getMessage());
      }
    } finally {
      retire();
    }
  }

  /** False if this worker is one too many. */
  private boolean serveNext(MemorySegment buffer, Reply reply) throws ErrnoException {
    var request = next(buffer);
    int stillIdle = idleWorkers.decrementAndGet();
    if (stillIdle == 0) {
      addWorker();
    }
    if (stillIdle <= 1) {
      neededAllNanos = System.nanoTime();
    }
    serve(request, reply);
    return stillIdle <= 1 || !leaveIfSpare();
  }

  private boolean leaveIfSpare() {
    if (System.nanoTime() - neededAllNanos < SPARE_NANOS) {
      return false;
    }
    int idle = idleWorkers.get();
    return idle > 2 && idleWorkers.compareAndSet(idle, idle - 1);
  }

  private void retire() {
    boolean last;
    synchronized (this) {
      last = --liveWorkers == 0;
    }
    if (last) {
      ended.complete(null);
    }
  }

  private Request next(MemorySegment buffer) throws ErrnoException {
    byte[] bytes = inherited.poll();
    if (bytes == null) {
      return device.receive(buffer);
    }
    return new Request(buffer.asSlice(0, bytes.length).copyFrom(MemorySegment.ofArray(bytes)));
  }

  private void serve(Request request, Reply reply) {
    reply.reset();
    int errno = run(request, reply);
    // Before the reply, or the caller's next request would find everyone busy.
    idleWorkers.incrementAndGet();
    if (!request.op().expectsReply() || reply.isDeferred()) {
      return;
    }
    if (errno != 0) {
      reply.reset();
    }
    try {
      device.send(reply.finish(request.unique(), -errno));
    } catch (ErrnoException e) {
      LOG.warn("The kernel refused the reply to {}: {}", request.op(), e.getMessage());
    }
  }

  private int run(Request request, Reply reply) {
    var handler = handlers.get(request.op());
    if (handler == null) {
      return Errno.ENOSYS;
    }
    try {
      handler.handle(request, reply);
      return 0;
    } catch (ErrnoException e) {
      // ENOSYS would make the kernel stop asking, and take an fsync for done ever after.
      return e.is(Errno.ENOSYS) ? Errno.EOPNOTSUPP : e.errno();
    } catch (IOException | RuntimeException | InternalError e) {
      LOG.error("{} failed", request.op(), e);
      return Errno.EIO;
    }
  }
}
