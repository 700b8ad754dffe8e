package dev.memlend.sidecar.fs.node;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Timestamp;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.Located;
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

  private final LinkedHashMap<Long, AclCheck> byNode = new LinkedHashMap<>();

  /** One question to the volume, which callers that arrive together share. */
  private static final class AclCheck {
    private final Timestamp ctime;
    private final long atNanos = System.nanoTime();
    private @Nullable Boolean hasAcl;

    AclCheck(Timestamp ctime) {
      this.ctime = ctime;
    }

    synchronized boolean hasAcl(Located<?> folder) throws ErrnoException {
      if (hasAcl == null) {
        hasAcl = folder.file().hasXattr(Caller.SERVER, Access.ACL);
      }
      return hasAcl;
    }
  }

  boolean contains(long node, Located<?> folder) throws ErrnoException {
    var stat = folder.stat();
    return (stat.mode() & 0111) == 0111 && !checkOf(node, stat.ctime()).hasAcl(folder);
  }

  synchronized void forget(long node) {
    byNode.remove(node);
  }

  private synchronized AclCheck checkOf(long node, Timestamp ctime) {
    var check = byNode.get(node);
    if (check == null
        || (!check.ctime.equals(ctime) && System.nanoTime() - check.atNanos > RECHECK_NANOS)) {
      check = new AclCheck(ctime);
      byNode.putLast(node, check);
      if (byNode.size() > MAX_FOLDERS) {
        byNode.pollFirstEntry();
      }
    }
    return check;
  }
}
