package dev.memlend.client.simulation;

import dev.memlend.protocol.PageKey;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.function.LongSupplier;

/**
 * Checks that a key's bytes never change. Bytes that are too new for their key give no stale read,
 * so only this shows a fill that went unconfirmed.
 */
final class KeyAudit {
  private final LongSupplier lastWrite;
  private final Map<PageKey, Long> lastWriteAtFirstUse = new HashMap<>();
  private final Map<PageKey, long[]> contents = new HashMap<>();
  private String violation;

  KeyAudit(LongSupplier lastWrite) {
    this.lastWrite = lastWrite;
  }

  /** A client takes the key for that of a settled version. */
  void noteUse(PageKey key) {
    lastWriteAtFirstUse.putIfAbsent(key, lastWrite.getAsLong());
  }

  void notePut(PageKey key, long[] cells) {
    noteUse(key);
    long newest = lastWriteAtFirstUse.get(key);
    long[] earlier = contents.computeIfAbsent(key, _ -> cells);
    if (!Arrays.equals(earlier, cells)) {
      report(key, cells, "where it held " + Cells.describe(earlier));
    } else if (Arrays.stream(cells).anyMatch(cell -> Cells.writeOf(cell) > newest)) {
      report(key, cells, "though it was in use before w" + (newest + 1) + " began");
    }
  }

  /** Left to the end of a schedule, since a stale read that follows says more. */
  void check() {
    if (violation != null) {
      throw new AssertionError(violation);
    }
  }

  private void report(PageKey key, long[] cells, String why) {
    if (violation == null) {
      violation = "%s was put under %s, %s".formatted(Cells.describe(cells), key, why);
    }
  }
}
