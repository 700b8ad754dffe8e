package dev.memlend.sidecar.fs.kernel;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.protocol.Backoff;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.recovery.Intents;
import dev.memlend.sidecar.task.Action;
import dev.memlend.sidecar.task.Scheduler;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Requests that wait without a worker. Each is attempted in the background, ever less often, until
 * it has an answer. Attempts overlap, and no one file takes all the threads. Thread-safe.
 */
public final class DeferredReplies implements AutoCloseable {
  public static final int MAX_WAITING = 4096;

  private static final Logger LOG = LoggerFactory.getLogger(DeferredReplies.class);
  private static final Backoff BACKOFF =
      new Backoff(Duration.ofNanos(250_000), Duration.ofMillis(20));
  private static final int MAX_THREADS = 256;
  private static final int MAX_THREADS_PER_FILE = 64;

  private final Semaphore room = new Semaphore(MAX_WAITING);
  private final Map<Long, Integer> attemptsByNode = new ConcurrentHashMap<>();

  private final Intents intents;
  private final Scheduler scheduler;

  private record Waiter(
      long node,
      ReplyContext.LateReply reply,
      Action<? extends @Nullable Result> attempt,
      BooleanSupplier interrupted,
      Runnable freeIntent) {}

  public DeferredReplies(String name, Intents intents) {

    this.intents = intents;
    scheduler = new Scheduler(name, MAX_THREADS);
  }

  /**
   * False if too many are waiting.
   *
   * @param attempt returns null to go on waiting. It runs when the request's buffer has been
   *     reused.
   * @param interrupted ends the wait with EINTR
   */
  public boolean tryDefer(
      Call call,
      ReplyContext reply,
      Action<? extends @Nullable Result> attempt,
      BooleanSupplier interrupted)
      throws ErrnoException {
    if (!room.tryAcquire()) {
      return false;
    }
    ReplyContext.LateReply late;
    try {
      late = reply.defer();
    } catch (ErrnoException e) {
      room.release();
      throw e;
    }
    schedule(
        new Waiter(call.node(), late, attempt, interrupted, intents.detach(call)), BACKOFF.first());
    return true;
  }

  private void schedule(Waiter waiter, Duration pause) {
    scheduler.after(pause, () -> poll(waiter, pause));
  }

  private void poll(Waiter waiter, Duration lastPause) {
    try {
      var answer = attempt(waiter);
      if (answer != null) {
        finish(waiter, () -> waiter.reply.send(answer));
      } else if (waiter.interrupted.getAsBoolean()) {
        throw new ErrnoException(Errno.EINTR);
      } else {
        schedule(waiter, BACKOFF.after(lastPause));
      }
    } catch (ErrnoException e) {
      finish(waiter, () -> waiter.reply.fail(e.errno()));
    } catch (RuntimeException e) {
      LOG.error("A deferred call failed", e);
      finish(waiter, () -> waiter.reply.fail(Errno.EIO));
    }
  }

  private @Nullable Result attempt(Waiter waiter) throws ErrnoException {
    try {
      return attemptsByNode.merge(waiter.node, 1, Integer::sum) > MAX_THREADS_PER_FILE
          ? null
          : waiter.attempt.run();
    } finally {
      attemptsByNode.computeIfPresent(waiter.node, (_, count) -> count == 1 ? null : count - 1);
    }
  }

  private void finish(Waiter waiter, Action.Step answer) {
    try {
      answer.run();
    } catch (ErrnoException e) {
      LOG.debug("Cannot answer a request: {}", e.getMessage());
    }
    waiter.freeIntent.run();
    room.release();
  }

  @Override
  public void close() {
    scheduler.close();
  }
}
