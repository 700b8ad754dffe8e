package dev.memlend.protocol;

import java.util.Arrays;

/**
 * A Bloom filter of the hashes that were added lately. It keeps two generations and drops the older
 * as the newer fills, so it never saturates: it knows at least the last {@code capacity} hashes,
 * and wrongly claims to know under 2% of others. It takes no memory until the first is added.
 * Thread-safe.
 */
public final class RecentKeys {
  private static final int BITS_PER_KEY = 16;

  /** All in one word, so that a look costs one cache miss for each generation. */
  private static final int PROBES = 5;

  private final int capacity;
  private long[] newer = {};
  private long[] older = {};
  private int added;

  /** It takes four bytes for each of {@code capacity}. */
  public RecentKeys(int capacity) {
    this.capacity = capacity;
  }

  public synchronized boolean mayContain(long hash) {
    return holds(newer, hash) || holds(older, hash);
  }

  /** Returns whether it seemed to be there already. */
  public synchronized boolean add(long hash) {
    if (holds(newer, hash)) {
      return true;
    }
    boolean known = holds(older, hash);
    if (newer.length == 0 || added == capacity) {
      turnOver();
    }
    newer[wordOf(newer, hash)] |= maskOf(hash);
    added++;
    return known;
  }

  private void turnOver() {
    long[] spare = older;
    older = newer;
    newer = spare.length > 0 ? spare : new long[Math.ceilDiv(capacity, Long.SIZE / BITS_PER_KEY)];
    Arrays.fill(newer, 0);
    added = 0;
  }

  private static boolean holds(long[] words, long hash) {
    return words.length > 0 && (~words[wordOf(words, hash)] & maskOf(hash)) == 0;
  }

  private static int wordOf(long[] words, long hash) {
    return (int) (((hash >>> Integer.SIZE) * words.length) >>> Integer.SIZE);
  }

  private static long maskOf(long hash) {
    long mask = 0;
    for (int probe = 0; probe < PROBES; probe++) {
      mask |= 1L << ((hash >>> (6 * probe)) & 63);
    }
    return mask;
  }
}
