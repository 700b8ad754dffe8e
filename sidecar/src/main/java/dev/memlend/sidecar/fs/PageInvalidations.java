package dev.memlend.sidecar.fs;

import dev.memlend.linux.ErrnoException;
import dev.memlend.mount.FuseDevice;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.MountHelper;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Has the kernel write out and drop a file's pages before a request is answered. That waits for
 * other requests, so only some workers may do it at once, and the rest is left to another thread.
 */
final class PageInvalidations {
  private static final Logger LOG = LoggerFactory.getLogger(PageInvalidations.class);
  private static final int MAX_WORKERS = 128;
  private static final int MAX_DEFERRED = 4096;

  private final Semaphore workers = new Semaphore(MAX_WORKERS);
  private final Semaphore room = new Semaphore(MAX_DEFERRED);
  private final FuseDevice device;
  private final MountHelper helper;
  private final Chores chores;

  PageInvalidations(FuseDevice device, MountHelper helper, Chores chores) {
    this.device = device;
    this.helper = helper;
    this.chores = chores;
  }

  /**
   * The action runs afterwards, perhaps when the request's buffer has been reused. It returns the
   * reply's body.
   */
  void beforeReply(Request request, Reply reply, long from, Action<Consumer<Reply>> then)
      throws ErrnoException {
    long node = request.node();
    long unique = request.unique();
    Action<Consumer<Reply>> work =
        () -> {
          helper.invalidatePages(node, from);
          return then.run();
        };
    boolean permitted = workers.tryAcquire();
    if (!permitted && room.tryAcquire()) {
      try {
        reply.defer();
      } catch (ErrnoException e) {
        room.release();
        throw e;
      }
      chores.after(Duration.ZERO, () -> answer(unique, work));
      return;
    }
    try {
      work.run().accept(reply);
    } finally {
      workers.release(permitted ? 1 : 0);
    }
  }

  private void answer(long unique, Action<Consumer<Reply>> work) {
    room.release();
    try {
      try {
        Reply.send(device, unique, work.run());
      } catch (ErrnoException e) {
        device.answer(unique, e.errno());
      }
    } catch (ErrnoException e) {
      LOG.debug("Cannot answer a request: {}", e.getMessage());
    }
  }
}
