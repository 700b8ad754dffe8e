package dev.memlend.sidecar.fs;

import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.MountHelper;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;

/**
 * Has the kernel write out and drop a file's pages before a request is answered. That waits for
 * other requests, so only some workers may do it at once, and the rest is left to other threads.
 */
final class PageInvalidations {

  private static final int MAX_WORKERS = 128;

  private final Semaphore workers = new Semaphore(MAX_WORKERS);

  private final MountHelper helper;
  private final DeferredReplies deferred;

  PageInvalidations(MountHelper helper, DeferredReplies deferred) {
    this.helper = helper;
    this.deferred = deferred;
  }

  /**
   * The action runs afterwards, perhaps when the request's buffer has been reused. It returns the
   * reply's body.
   */
  void beforeReply(Request request, Reply reply, long from, Action<Consumer<Reply>> then)
      throws ErrnoException {
    long node = request.node();

    Action<Consumer<Reply>> work =
        () -> {
          helper.invalidatePages(node, from);
          return then.run();
        };
    boolean permitted = workers.tryAcquire();
    if (!permitted && deferred.tryDefer(request, reply, work, () -> false)) {
      return;
    }
    try {
      work.run().accept(reply);
    } finally {
      workers.release(permitted ? 1 : 0);
    }
  }
}
