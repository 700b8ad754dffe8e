package dev.memlend.client.internal.bucket;

import dev.memlend.client.internal.metadata.Entry;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import java.time.Duration;
import java.util.LinkedHashMap;
import org.jspecify.annotations.Nullable;

/**
 * What the bucket said in the last second. A path is looked at several times in one call of a
 * program's, and each would be a request. Thread-safe.
 */
final class RecentEntries {
  static final long VALID_NANOS = Duration.ofSeconds(1).toNanos();

  private static final int MAX_ENTRIES = 4096;

  private record Recent(Entry entry, long sinceNanos) {}

  private final LinkedHashMap<Name, Recent> byPath = new LinkedHashMap<>();

  synchronized @Nullable Entry get(Name path) {
    var recent = byPath.get(path);
    return recent != null && System.nanoTime() - recent.sinceNanos < VALID_NANOS
        ? recent.entry
        : null;
  }

  synchronized void put(Name path, Entry entry) {
    byPath.putLast(path, new Recent(entry, System.nanoTime()));
    if (byPath.size() > MAX_ENTRIES) {
      byPath.pollFirstEntry();
    }
  }

  /** It keeps its age: a folder may have come to hide the file. */
  synchronized void replaceFile(Name path, Entry file) {
    byPath.computeIfPresent(
        path,
        (_, old) -> old.entry.type() == Stat.REGULAR ? new Recent(file, old.sinceNanos) : old);
  }

  synchronized void remove(Name path) {
    byPath.remove(path);
  }
}
