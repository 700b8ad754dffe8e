package dev.memlend.sidecar.handoff;

import dev.memlend.sidecar.fuse.FuseDevice;
import dev.memlend.sidecar.linux.Errno;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Io;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Empties the kernel's page cache for a sidecar, off the keeper's thread: that must stay free to
 * see the sidecar die.
 */
final class Invalidator implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Invalidator.class);
  private static final int THREADS = 5;

  private final ThreadPoolExecutor threads =
      new ThreadPoolExecutor(
          THREADS,
          THREADS,
          10,
          TimeUnit.SECONDS,
          new ArrayBlockingQueue<>(THREADS),
          Thread.ofPlatform().daemon().name("invalidator").factory());

  Invalidator() {
    threads.allowCoreThreadTimeOut(true);
  }

  void start(FuseDevice device, Message request, Channel sidecar) throws ErrnoException {
    var own = new FuseDevice(Io.duplicate(device.fd()));
    try {
      threads.execute(() -> report(sidecar, request, invalidate(own, request.first())));
    } catch (RejectedExecutionException e) {
      own.close();
      report(sidecar, request, Errno.EAGAIN);
    }
  }

  private static int invalidate(FuseDevice device, long node) {
    try (device) {
      device.invalidatePages(node);
      return 0;
    } catch (ErrnoException e) {
      return e.errno();
    }
  }

  private static void report(Channel sidecar, Message request, int errno) {
    try {
      sidecar.send(Message.of(Message.INVALIDATED, request.second(), errno));
    } catch (ErrnoException e) {
      LOG.debug("The sidecar has gone: {}", e.getMessage());
    }
  }

  @Override
  public void close() {
    threads.shutdown();
  }
}
