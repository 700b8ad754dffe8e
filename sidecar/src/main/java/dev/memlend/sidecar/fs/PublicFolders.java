package dev.memlend.sidecar.fs;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.Timestamp;
import java.time.Duration;
import java.util.LinkedHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Tells which folders everyone may search. The kernel gives a cached name to any user, so it may
 * cache no others' names. Thread-safe.
 */
final class PublicFolders {
  private static final int MAX_FOLDERS = 4096;

  /** Each new file changes its folder's ctime, and must not cost another call to the volume. */
  private static final long RECHECK_NANOS = Duration.ofSeconds(1).toNanos();

  private final LinkedHashMap<Long, Seen> byNode = new LinkedHashMap<>();

  private record Seen(boolean hasAcl, Timestamp ctime, long atNanos) {}

  boolean contains(long node, Located folder) {
    var stat = folder.stat();
    if ((stat.mode() & 0111) != 0111) {
      return false;
    }
    var seen = find(node);
    long now = System.nanoTime();
    if (seen == null || (!seen.ctime.equals(stat.ctime()) && now - seen.atNanos > RECHECK_NANOS)) {
      seen =
          new Seen(Attributes.hasExtended(folder.fd(), Attributes.ACCESS_ACL), stat.ctime(), now);
      remember(node, seen);
    }
    return !seen.hasAcl;
  }

  synchronized void forget(long node) {
    byNode.remove(node);
  }

  private synchronized @Nullable Seen find(long node) {
    return byNode.get(node);
  }

  private synchronized void remember(long node, Seen seen) {
    byNode.putLast(node, seen);
    if (byNode.size() > MAX_FOLDERS) {
      byNode.pollFirstEntry();
    }
  }
}
