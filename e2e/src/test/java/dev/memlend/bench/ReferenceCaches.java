package dev.memlend.bench;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.util.BitSet;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.TreeSet;

/** The hit ratios of other policies, with room for a number of pages. */
final class ReferenceCaches {
  private ReferenceCaches() {}

  /** Which of the reads hit. */
  static BitSet lru(int[] reads, int pages) {
    var held = new LinkedHashSet<Integer>();
    var hits = new BitSet();
    for (int i = 0; i < reads.length; i++) {
      hits.set(i, held.contains(reads[i]));
      held.addLast(reads[i]);
      if (held.size() > pages) {
        held.removeFirst();
      }
    }
    return hits;
  }

  static BitSet caffeine(int[] reads, int pages) {
    Cache<Integer, Boolean> held =
        Caffeine.newBuilder().maximumSize(pages).executor(Runnable::run).build();
    var hits = new BitSet();
    for (int i = 0; i < reads.length; i++) {
      if (held.getIfPresent(reads[i]) == null) {
        held.put(reads[i], true);
      } else {
        hits.set(i);
      }
    }
    return hits;
  }

  /** Belady's: evicts the page whose next read is farthest off. */
  static BitSet optimum(int[] reads, int pages) {
    int[] nextRead = new int[reads.length];
    var later = new HashMap<Integer, Integer>();
    for (int i = reads.length - 1; i >= 0; i--) {
      nextRead[i] = later.getOrDefault(reads[i], reads.length + i);
      later.put(reads[i], i);
    }
    var awaited = new TreeSet<Integer>();
    var hits = new BitSet();
    for (int i = 0; i < reads.length; i++) {
      hits.set(i, awaited.remove(i));
      awaited.add(nextRead[i]);
      if (awaited.size() > pages) {
        awaited.removeLast();
      }
    }
    return hits;
  }
}
