package dev.memlend.sidecar.fs.kernel;

import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Notifications;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.task.Action;
import java.util.concurrent.Semaphore;

/**
 * Has the kernel write out and drop a file's pages before a request is answered. That waits for
 * other requests, so only some workers may do it at once, and the rest is left to other threads.
 */
public final class PageInvalidations {

  private static final int MAX_WORKERS = 128;

  private final Semaphore workers = new Semaphore(MAX_WORKERS);

  private final Notifications kernel;
  private final DeferredReplies deferred;

  public PageInvalidations(Notifications kernel, DeferredReplies deferred) {
    this.kernel = kernel;
    this.deferred = deferred;
  }

  /** The action runs afterwards, perhaps when the call has returned. */
  public Result beforeReply(Call call, ReplyContext reply, long from, Action<Result> then)
      throws ErrnoException {
    Action<Result> work =
        () -> {
          kernel.invalidatePages(call.node(), from);
          return then.run();
        };
    boolean permitted = workers.tryAcquire();
    if (!permitted && deferred.tryDefer(call, reply, work, () -> false)) {
      return Result.Status.DEFERRED;
    }
    try {
      return work.run();
    } finally {
      workers.release(permitted ? 1 : 0);
    }
  }
}
