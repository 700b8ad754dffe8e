package dev.memlend.sidecar.fuse;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Mapping;
import dev.memlend.mount.FuseDevice;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.Deque;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.Semaphore;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Serves a connection. Each worker reads a request, runs its handler and replies, with no hand-off
 * between threads. It first copies the request out of the large buffer that the kernel demands, so
 * one that goes on to wait for the volume holds little memory.
 */
public final class FuseServer {
  private static final Logger LOG = LoggerFactory.getLogger(FuseServer.class);

  private static final int OWN_REQUEST_BYTES = 8 * 1024;
  private static final int OWN_REPLY_DATA_BYTES = 32 * 1024;

  /** A longer request stays where it was received. */
  private static final int MAX_COPIED_BYTES = 256 * 1024 + BufferPool.HEADER_PAGE_BYTES;

  /** For the data of the writes in flight. Beyond it, all requests queue in the kernel. */
  private static final int MAX_REQUEST_MEMORY_BYTES = 24 << 20;

  private final FuseDevice device;
  private final Map<Op, Handler> handlers;
  private final ReceiveBuffers receiveBuffers;
  private final Deque<byte[]> inherited;
  private final RequestsInFlight inFlight;
  private final BufferPool buffers = new BufferPool();
  private final Semaphore requestMemory = new Semaphore(MAX_REQUEST_MEMORY_BYTES, true);
  private final CompletableFuture<@Nullable Void> ended = new CompletableFuture<>();
  private final WorkerPool pool = new WorkerPool(this::work, this::end);

  private FuseServer(
      FuseDevice device,
      Map<Op, Handler> handlers,
      ReceiveBuffers receiveBuffers,
      List<byte[]> inherited,
      IntPredicate wasKilled) {
    this.device = device;
    this.handlers = new EnumMap<>(handlers);
    this.receiveBuffers = receiveBuffers;
    this.inherited = new ConcurrentLinkedDeque<>(inherited);
    inFlight = new RequestsInFlight(device, wasKilled);
  }

  /**
   * Starts to serve.
   *
   * @param inherited the requests that the node plugin read from the device while it had no sidecar
   * @param wasKilled tells that of a caller's thread
   */
  public static FuseServer start(
      FuseDevice device,
      Map<Op, Handler> handlers,
      ReceiveBuffers receiveBuffers,
      List<byte[]> inherited,
      IntPredicate wasKilled) {
    var server = new FuseServer(device, handlers, receiveBuffers, inherited, wasKilled);
    server.pool.addReceiver();
    return server;
  }

  /**
   * Completes once the mount is gone and the last handler has returned. It fails as soon as a
   * worker has died, whose caller nobody will answer.
   */
  public CompletableFuture<@Nullable Void> ended() {
    return ended;
  }

  private void work() {
    try (var own =
        Mapping.anonymous(
            OWN_REQUEST_BYTES + BufferPool.HEADER_PAGE_BYTES + OWN_REPLY_DATA_BYTES)) {
      var ownRequest = own.memory().asSlice(0, OWN_REQUEST_BYTES);
      var reply = new Reply(own.memory().asSlice(OWN_REQUEST_BYTES), buffers);
      while (serveNext(ownRequest, reply) || pool.awaitNeed()) {
        // The body is a method so that it is compiled as one, not in place in an endless loop.
      }
    } catch (ErrnoException e) {
      pool.close();
      if (!FuseDevice.hasEnded(e)) {
        ended.completeExceptionally(e.explained("cannot read from the FUSE device"));
      }
    } catch (RuntimeException | Error e) {
      pool.close();
      LOG.error("A FUSE worker has died", e);
      ended.completeExceptionally(new IOException("a FUSE worker has died: " + e, e));
    } finally {
      receiveBuffers.trim();
      buffers.trim();
    }
  }

  private void end() {
    inFlight.close();
    ended.complete(null);
  }

  /** Returns whether the worker is a receiver again. */
  private boolean serveNext(MemorySegment ownRequest, Reply reply) throws ErrnoException {
    var receiveBuffer = receiveBuffers.take();
    Request request;
    try {
      request = next(receiveBuffer.memory());
    } catch (ErrnoException e) {
      receiveBuffers.giveBack(receiveBuffer);
      throw e;
    }
    var call = inFlight.begin(request);
    int length = (int) request.bytes().byteSize();
    if (length > OWN_REQUEST_BYTES) {
      return serveLong(request, receiveBuffer, call, reply);
    }
    var copy = request.copyTo(ownRequest);
    receiveBuffers.giveBack(receiveBuffer);
    return serve(copy, call, reply);
  }

  private boolean serveLong(
      Request request, Mapping receiveBuffer, RequestsInFlight.Call call, Reply reply)
      throws ErrnoException {
    int length = (int) request.bytes().byteSize();
    boolean copies = length <= MAX_COPIED_BYTES;
    var buffer = copies ? buffers.take(length - BufferPool.HEADER_PAGE_BYTES) : receiveBuffer;
    int charge = (int) buffer.memory().byteSize();
    // While it waits here it counts as a receiver, so no further buffer is filled in its place.
    requestMemory.acquireUninterruptibly(charge);
    try {
      if (!copies) {
        return serve(request, call, reply);
      }
      var copy = request.copyTo(buffer.memory());
      receiveBuffers.giveBack(receiveBuffer);
      return serve(copy, call, reply);
    } finally {
      if (copies) {
        buffers.giveBack(buffer);
      } else {
        receiveBuffers.giveBack(buffer);
      }
      requestMemory.release(charge);
    }
  }

  private Request next(MemorySegment buffer) throws ErrnoException {
    byte[] bytes = inherited.poll();
    var request =
        bytes == null
            ? new Request(device.receive(buffer))
            : new Request(MemorySegment.ofArray(bytes)).copyTo(buffer);
    // The end of the input, where a socket stands for the device.
    if (request.bytes().byteSize() == 0) {
      throw new ErrnoException(Errno.ENODEV);
    }
    return request;
  }

  private boolean serve(Request request, RequestsInFlight.Call call, Reply reply) {
    pool.beginRequest();
    inFlight.await(call, inFlight.predecessorsOf(call));
    reply.begin(call);
    int errno = run(request, reply);
    var followUp = reply.takeFollowUp();
    boolean abandoned = !reply.isDeferred() && !call.claimReply();
    // Before the reply, or the caller's next request would find no receiver.
    boolean receives = followUp == null && !abandoned && pool.tryReceive();
    if (abandoned) {
      undo(errno == 0 ? Undo.of(request, reply.body()) : List.of(), reply);
    } else if (request.op().expectsReply() && !reply.isDeferred()) {
      send(request, errno, reply);
    }
    reply.end();
    inFlight.end(call);
    if (followUp != null) {
      followUp.run();
    }
    return receives || ((followUp != null || abandoned) && pool.tryReceive());
  }

  private void send(Request request, int errno, Reply reply) {
    if (errno != 0) {
      reply.reset();
    }
    try {
      device.send(reply.finish(request.unique(), -errno));
    } catch (ErrnoException e) {
      LOG.warn("The kernel refused the reply to {}: {}", request.op(), e.getMessage());
    }
  }

  private void undo(List<Request> requests, Reply reply) {
    for (var request : requests) {
      reply.reset();
      run(request, reply);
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
