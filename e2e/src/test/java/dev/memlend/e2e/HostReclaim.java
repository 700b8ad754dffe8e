package dev.memlend.e2e;

import dev.memlend.agent.HostReclaimCounts;
import java.util.concurrent.Callable;
import java.util.function.Predicate;

/**
 * Some hosts reclaim their virtual machines' memory every few seconds, while plenty is free. Lent
 * pages go first, as they should, so a pass then says nothing about the cache. Make one of these
 * before the cache is filled.
 */
public final class HostReclaim {
  private static final int MOST_ATTEMPTS = 10;

  private HostReclaimCounts beforeFilling = HostReclaimCounts.now();

  /**
   * Runs a check of a warm pass. If it missed after the host took lent memory, it has filled the
   * cache again, and is repeated. Any other failure is final.
   */
  public void check(Runnable warmPass) {
    for (int attempt = 1; ; attempt++) {
      HostReclaimCounts before = HostReclaimCounts.now();
      try {
        warmPass.run();
        return;
      } catch (AssertionError failure) {
        if (!Metrics.isMiss(failure) || !earnsAnother(attempt, before)) {
          throw failure;
        }
      }
    }
  }

  /** As {@link #check}, for a pass whose result is judged later. Returns the last result. */
  public <T> T measure(Callable<T> warmPass, Predicate<T> hit) throws Exception {
    for (int attempt = 1; ; attempt++) {
      HostReclaimCounts before = HostReclaimCounts.now();
      T result = warmPass.call();
      if (hit.test(result) || !earnsAnother(attempt, before)) {
        return result;
      }
    }
  }

  private boolean earnsAnother(int attempt, HostReclaimCounts beforeThePass) {
    if (attempt == MOST_ATTEMPTS || !HostReclaimCounts.now().roseSince(beforeFilling)) {
      return false;
    }
    System.err.println("REPEATING a pass that missed after the host reclaimed lent memory");
    beforeFilling = beforeThePass;
    return true;
  }
}
