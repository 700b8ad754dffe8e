package dev.memlend.agent.store.index;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import dev.memlend.agent.store.memory.MemoryRegion;
import dev.memlend.linux.Memory;
import java.io.IOException;

/**
 * Finds entries by hash. Buckets are chained through the {@link Directory}, and split or merge one
 * at a time (linear hashing), so the table follows the number of entries and no put waits for a
 * rehash.
 */
final class HashIndex implements AutoCloseable {
  /** The step in which the table is given back: a whole page on every platform. */
  private static final int BLOCK_BYTES = 64 * 1024;

  private final Directory directory;
  final MemoryRegion heads;
  private int buckets = 1;
  private int entries;

  HashIndex(Directory directory, int segments) throws IOException {
    this.directory = directory;
    heads =
        MemoryRegion.ofSmallPages(
            (long) segments * directory.entriesPerSegment * Integer.BYTES + 2 * BLOCK_BYTES);
  }

  /** Starts the chain of entries that may have this hash. {@link Directory#next} continues it. */
  int first(int hash) {
    return head(bucketOf(hash));
  }

  void add(int entry) {
    link(entry);
    if (++entries > 2 * buckets) {
      int split = buckets - Integer.highestOneBit(buckets);
      buckets++;
      relink(split);
    }
  }

  void remove(int entry) {
    int bucket = bucketOf(directory.hash(entry));
    int previous = head(bucket);
    if (previous == entry) {
      setHead(bucket, directory.next(entry));
    } else {
      while (directory.next(previous) != entry) {
        previous = directory.next(previous);
      }
      directory.setNext(previous, directory.next(entry));
    }
    if (--entries < buckets && buckets > 1) {
      relink(--buckets);
      long end = (long) buckets * Integer.BYTES;
      if (end % BLOCK_BYTES == 0) {
        heads.advise(end, BLOCK_BYTES, Memory.DONT_NEED);
      }
    }
  }

  @Override
  public void close() {
    heads.close();
  }

  private void relink(int bucket) {
    int entry = head(bucket);
    setHead(bucket, Directory.NONE);
    while (entry != Directory.NONE) {
      int next = directory.next(entry);
      link(entry);
      entry = next;
    }
  }

  private void link(int entry) {
    int bucket = bucketOf(directory.hash(entry));
    directory.setNext(entry, head(bucket));
    setHead(bucket, entry);
  }

  private int bucketOf(int hash) {
    return bucketOf(hash, buckets);
  }

  static int bucketOf(int hash, int buckets) {
    int half = Integer.highestOneBit(buckets);
    int bucket = hash & (2 * half - 1);
    return bucket < buckets ? bucket : bucket - half;
  }

  private int head(int bucket) {
    return heads.memory.getAtIndex(JAVA_INT, bucket);
  }

  private void setHead(int bucket, int entry) {
    heads.memory.setAtIndex(JAVA_INT, bucket, entry);
  }
}
