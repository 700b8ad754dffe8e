package dev.memlend.sidecar.fuse;

import dev.memlend.client.PageCache;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Mapping;
import dev.memlend.mount.FuseDevice;
import dev.memlend.sidecar.fs.FileSystem;
import dev.memlend.sidecar.fs.Volume;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation;
import dev.memlend.sidecar.fs.api.Operation.Forget;
import dev.memlend.sidecar.fs.api.Operation.Release;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.recovery.HandoffState;
import dev.memlend.sidecar.recovery.MountHelper;
import dev.memlend.sidecar.recovery.StateFile;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Serves a connection. Each worker reads a request, has the file system serve it and replies, with
 * no hand-off between threads. It first copies the request out of the large buffer that the kernel
 * demands, so one that goes on to wait for the volume holds little memory.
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
  private final FileSystem fileSystem;
  private final ReceiveBuffers receiveBuffers = new ReceiveBuffers();
  private final Deque<byte[]> inherited;
  private final RequestsInFlight inFlight;
  private final BufferPool buffers = new BufferPool();
  private final Semaphore requestMemory = new Semaphore(MAX_REQUEST_MEMORY_BYTES, true);
  private final CompletableFuture<@Nullable Void> ended = new CompletableFuture<>();
  private final WorkerPool pool = new WorkerPool(this::work, this::end);

  private FuseServer(
      HandoffState handoff, MountHelper helper, Volume volume, StateFile state, PageCache cache)
      throws ErrnoException {
    device = handoff.device();
    inherited = new ConcurrentLinkedDeque<>(handoff.requests());
    var kernel = new FuseNotifications(device, helper, receiveBuffers);
    fileSystem = new FileSystem(volume, kernel, state, cache);
    inFlight = new RequestsInFlight(device, helper::wasKilled);
  }

  /** Serves a new file system on the volume, starting with the requests that the plugin kept. */
  public static FuseServer start(
      HandoffState handoff, MountHelper helper, Volume volume, StateFile state, PageCache cache)
      throws ErrnoException {
    var server = new FuseServer(handoff, helper, volume, state, cache);
    server.pool.addReceiver();
    return server;
  }

  /** It is the caller's to close, once this has {@link #ended}. */
  public FileSystem fileSystem() {
    return fileSystem;
  }

  /**
   * Completes once the mount is gone and the last call has returned. It fails as soon as a worker
   * has died, whose caller nobody will answer.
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
    if (request.bytes().byteSize() > OWN_REQUEST_BYTES) {
      return serveLong(request, receiveBuffer, reply);
    }
    var copy = request.copyTo(ownRequest);
    receiveBuffers.giveBack(receiveBuffer);
    var call = copy.toCall();
    return serve(call, inFlight.begin(copy, call), reply);
  }

  private boolean serveLong(Request request, Mapping receiveBuffer, Reply reply)
      throws ErrnoException {
    var call = request.toCall();
    var tracked = inFlight.begin(request, call);
    int length = (int) request.bytes().byteSize();
    boolean copies = length <= MAX_COPIED_BYTES;
    var buffer = copies ? buffers.take(length - BufferPool.HEADER_PAGE_BYTES) : receiveBuffer;
    int charge = (int) buffer.memory().byteSize();
    // While it waits here it counts as a receiver, so no further buffer is filled in its place.
    requestMemory.acquireUninterruptibly(charge);
    try {
      if (!copies) {
        return serve(call, tracked, reply);
      }
      var copy = request.copyTo(buffer.memory());
      receiveBuffers.giveBack(receiveBuffer);
      return serve(copy.toCall(), tracked, reply);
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
    byte[] kept = inherited.poll();
    if (kept != null) {
      return new Request(MemorySegment.ofArray(kept)).copyTo(buffer);
    }
    var bytes = device.receive(buffer);
    // The end of the input, where a socket stands for the device.
    if (bytes.byteSize() == 0) {
      throw new ErrnoException(Errno.ENODEV);
    }
    return new Request(bytes);
  }

  private boolean serve(Call call, RequestsInFlight.Tracked request, Reply reply) {
    pool.beginRequest();
    inFlight.awaitPredecessors(request);
    reply.begin(request);
    Result result = Result.Status.DONE;
    int errno = 0;
    try {
      result = fileSystem.serve(call, reply);
      ReplyEncoder.encode(result, reply);
    } catch (IOException | RuntimeException | InternalError e) {
      errno = errnoOf(e, request.op);
    }
    var followUp = reply.takeFollowUp();
    boolean deferred = result == Result.Status.DEFERRED;
    boolean abandoned = !deferred && !request.claimReply();
    // Before the reply, or the caller's next request would find no receiver.
    boolean receives = followUp == null && !abandoned && pool.tryReceive();
    if (abandoned) {
      undo(call.node(), result, reply);
    } else if (request.op.expectsReply() && !deferred) {
      send(request, errno, reply);
    }
    reply.end();
    inFlight.end(request);
    if (followUp != null) {
      followUp.run();
    }
    return receives || ((followUp != null || abandoned) && pool.tryReceive());
  }

  private void send(RequestsInFlight.Tracked request, int errno, Reply reply) {
    try {
      device.send(reply.finish(request.unique, errno));
    } catch (ErrnoException e) {
      LOG.warn("The kernel refused the reply to {}: {}", request.op, e.getMessage());
    }
  }

  /** Gives back what a result gave the kernel, as the kernel would, had it got the reply. */
  private void undo(long node, Result result, Reply reply) {
    if (result instanceof Result.Created created) {
      undo(created.entry().node(), created.opened(), reply);
      undo(node, created.entry(), reply);
    } else if (result instanceof Result.Opened opened) {
      giveBack(node, new Release(opened.handle(), /* hasFlock= */ false), reply);
    } else if (result instanceof Result.Entry entry) {
      giveBack(entry.node(), new Forget(entry.node(), 1), reply);
    }
  }

  private void giveBack(long node, Operation operation, Reply reply) {
    try {
      fileSystem.serve(new Call(0, /* isResent= */ false, node, 0, 0, 0, operation), reply);
    } catch (IOException | RuntimeException e) {
      LOG.warn("Cannot clean up after a killed caller: {}", e.toString());
    }
  }

  private static int errnoOf(Throwable failure, Op op) {
    if (failure instanceof ErrnoException e) {
      // ENOSYS would make the kernel stop asking, and take an fsync for done ever after.
      return e.is(Errno.ENOSYS) && op != Op.UNKNOWN ? Errno.EOPNOTSUPP : e.errno();
    }
    LOG.error("{} failed", op, failure);
    return Errno.EIO;
  }
}
