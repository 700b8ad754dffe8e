package dev.memlend.plugin.supervisor;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Mounts;
import dev.memlend.linux.Name;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.FuseMount;
import dev.memlend.mount.handoff.Channel;
import dev.memlend.mount.handoff.Message;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Makes, for a sidecar, the calls on its mount that wait for its own answers. They run off the
 * supervisor's thread: that must stay free to see the sidecar die.
 */
final class MountCalls implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(MountCalls.class);

  private static final int THREADS = 16;

  /** More than a sidecar has under way at once. */
  private static final int MAX_QUEUED = 512;

  private final Path target;
  private final ThreadPoolExecutor threads =
      new ThreadPoolExecutor(
          THREADS,
          THREADS,
          10,
          TimeUnit.SECONDS,
          new ArrayBlockingQueue<>(MAX_QUEUED),
          Thread.ofPlatform().daemon().name("mount-calls").factory());

  @FunctionalInterface
  private interface Call {
    void run() throws ErrnoException;
  }

  MountCalls(Path target) {
    this.target = target;
    threads.allowCoreThreadTimeOut(true);
  }

  void invalidate(FuseDevice device, Message request, Channel sidecar) throws ErrnoException {
    var own = new FuseDevice(Io.duplicate(device.fd()));
    Call call =
        () -> {
          try (own) {
            own.invalidatePages(request.first(), request.third());
          }
        };
    if (!start(call, request, sidecar)) {
      own.close();
    }
  }

  void refresh(Name path, Message request, Channel sidecar) {
    start(
        () ->
            FuseMount.refreshAttributes(target, path, (int) request.first(), (int) request.third()),
        request,
        sidecar);
  }

  /** If it fails, the volume still refuses every write. */
  void setReadOnly(boolean readOnly) {
    tryExecute(
        () -> {
          try {
            if (Mounts.find(target).filter(mount -> mount.readOnly() != readOnly).isPresent()) {
              Mounts.setReadOnly(target, readOnly);
            }
          } catch (IOException e) {
            LOG.warn("Cannot remount {} as its volume is mounted: {}", target, e.getMessage());
          }
        });
  }

  private boolean start(Call call, Message request, Channel sidecar) {
    boolean started = tryExecute(() -> report(sidecar, request, errnoOf(call)));
    if (!started) {
      report(sidecar, request, Errno.EAGAIN);
    }
    return started;
  }

  private boolean tryExecute(Runnable task) {
    try {
      threads.execute(task);
      return true;
    } catch (RejectedExecutionException e) {
      return false;
    }
  }

  private static int errnoOf(Call call) {
    try {
      call.run();
      return 0;
    } catch (ErrnoException e) {
      return e.errno();
    }
  }

  private static void report(Channel sidecar, Message request, int errno) {
    try {
      sidecar.send(request.answer(errno));
    } catch (ErrnoException e) {
      LOG.debug("The sidecar has gone: {}", e.getMessage());
    }
  }

  @Override
  public void close() {
    threads.shutdown();
  }
}
