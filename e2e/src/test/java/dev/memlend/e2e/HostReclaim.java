package dev.memlend.e2e;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Some hosts reclaim their virtual machines' memory every few seconds, while plenty is free. Lent
 * pages go first, as they should, so a pass then says nothing about the cache. Make one of these
 * before the cache is filled.
 */
public final class HostReclaim {
  private static final int MOST_ATTEMPTS = 10;

  private record Counts(long proactive, long lazilyFreed) {
    static Counts now() {
      return new Counts(vmstat("pgsteal_proactive"), vmstat("pglazyfreed"));
    }

    boolean roseSince(Counts earlier) {
      return proactive > earlier.proactive && lazilyFreed > earlier.lazilyFreed;
    }
  }

  private Counts beforeFilling = Counts.now();

  /**
   * Runs a check of a warm pass. If it missed after the host took lent memory, it has filled the
   * cache again, and is repeated. Any other failure is final.
   */
  public void check(Runnable warmPass) {
    for (int attempt = 1; ; attempt++) {
      Counts before = Counts.now();
      try {
        warmPass.run();
        return;
      } catch (AssertionError failure) {
        if (!Metrics.isMiss(failure)
            || !Counts.now().roseSince(beforeFilling)
            || attempt == MOST_ATTEMPTS) {
          throw failure;
        }
        System.err.println("REPEATING a pass that missed after the host reclaimed lent memory");
        beforeFilling = before;
      }
    }
  }

  /** Zero on a kernel that does not count it. */
  private static long vmstat(String name) {
    try (var lines = Files.lines(Path.of("/proc/vmstat"))) {
      return lines
          .filter(line -> line.startsWith(name + " "))
          .mapToLong(line -> Long.parseLong(line.substring(name.length() + 1)))
          .sum();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
