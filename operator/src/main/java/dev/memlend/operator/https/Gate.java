package dev.memlend.operator.https;

import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/**
 * Lets a bounded number of requests do something at once. The others wait briefly, then get 503.
 */
public final class Gate {
  private static final Duration PATIENCE = Duration.ofSeconds(3);

  /** What is done behind a gate. */
  public interface Work<T> {
    T run() throws Refusal, InterruptedException;
  }

  private final Semaphore places;
  private final String refusal;

  public Gate(int width, String activity) {
    places = new Semaphore(width, true);
    refusal = "busy with " + width + " " + activity + "; try again";
  }

  public <T> T pass(Work<T> work) throws Refusal, InterruptedException {
    if (!places.tryAcquire(PATIENCE.toMillis(), TimeUnit.MILLISECONDS)) {
      throw new Refusal(503, refusal);
    }
    try {
      return work.run();
    } finally {
      places.release();
    }
  }
}
