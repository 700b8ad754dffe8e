package dev.memlend.sidecar.fs;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Request;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Refuses an open that the heap has no room for, which would end every mount of this process. The
 * count is static because they share that heap.
 */
final class OpenFileLimit {
  private static final Logger LOG = LoggerFactory.getLogger(OpenFileLimit.class);

  /** An open file takes about 1 KiB, and they may have half of the heap. */
  private static final long MOST = Runtime.getRuntime().maxMemory() / 2040;

  private static final Set<Op> OPENS = Set.of(Op.OPEN, Op.OPENDIR, Op.CREATE, Op.TMPFILE);
  private static final AtomicLong OPEN = new AtomicLong();
  private static final AtomicBoolean WARNED = new AtomicBoolean();

  private OpenFileLimit() {}

  /** Call it before a request changes anything. */
  static void check(Request request) throws ErrnoException {
    if (OPEN.get() >= MOST && OPENS.contains(request.op()) && !request.isResent()) {
      if (WARNED.compareAndSet(false, true)) {
        LOG.warn("Refusing opens: {} files are open, which is all that the heap allows", MOST);
      }
      throw new ErrnoException(Errno.ENFILE);
    }
  }

  static void opened() {
    OPEN.incrementAndGet();
  }

  static void closed() {
    OPEN.decrementAndGet();
  }
}
