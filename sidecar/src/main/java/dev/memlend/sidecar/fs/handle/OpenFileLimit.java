package dev.memlend.sidecar.fs.handle;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation;
import dev.memlend.sidecar.fs.api.Operation.Create;
import dev.memlend.sidecar.fs.api.Operation.CreateTemporary;
import dev.memlend.sidecar.fs.api.Operation.Open;
import dev.memlend.sidecar.fs.api.Operation.OpenFolder;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Refuses an open that the heap has no room for, which would end every mount of this process. The
 * count is static because they share that heap.
 */
public final class OpenFileLimit {
  private static final Logger LOG = LoggerFactory.getLogger(OpenFileLimit.class);

  /** An open file takes about 1 KiB, and they may have half of the heap. */
  private static final long MOST = Runtime.getRuntime().maxMemory() / 2040;

  private static final AtomicLong OPEN = new AtomicLong();
  private static final AtomicBoolean WARNED = new AtomicBoolean();

  private OpenFileLimit() {}

  /** Call it before a request changes anything. */
  public static void check(Call call) throws ErrnoException {
    if (OPEN.get() >= MOST && opens(call.operation()) && !call.isResent()) {
      if (WARNED.compareAndSet(false, true)) {
        LOG.warn("Refusing opens: {} files are open, which is all that the heap allows", MOST);
      }
      throw new ErrnoException(Errno.ENFILE);
    }
  }

  private static boolean opens(Operation operation) {
    return operation instanceof Open
        || operation instanceof OpenFolder
        || operation instanceof Create
        || operation instanceof CreateTemporary;
  }

  static void opened() {
    OPEN.incrementAndGet();
  }

  static void closed() {
    OPEN.decrementAndGet();
  }
}
