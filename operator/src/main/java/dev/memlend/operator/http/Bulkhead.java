package dev.memlend.operator.http;

import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/**
 * Lets a bounded number of requests do something at once. The others wait briefly, then get 503.
 */
public final class Bulkhead {
  private static final Duration MAX_WAIT = Duration.ofSeconds(3);

  /** What a request does while it holds a permit. */
  public interface Work<T> {
    T run() throws HttpException, InterruptedException;
  }

  private final Semaphore permits;
  private final String busyMessage;

  public Bulkhead(int maxConcurrent, String activity) {
    permits = new Semaphore(maxConcurrent, true);
    busyMessage = "busy with " + maxConcurrent + " " + activity + "; try again";
  }

  public <T> T call(Work<T> work) throws HttpException, InterruptedException {
    if (!permits.tryAcquire(MAX_WAIT.toMillis(), TimeUnit.MILLISECONDS)) {
      throw new HttpException(503, busyMessage);
    }
    try {
      return work.run();
    } finally {
      permits.release();
    }
  }
}
