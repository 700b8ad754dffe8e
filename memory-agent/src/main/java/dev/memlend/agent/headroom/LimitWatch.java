package dev.memlend.agent.headroom;

import static java.nio.file.StandardWatchEventKinds.ENTRY_MODIFY;
import static java.nio.file.StandardWatchEventKinds.OVERFLOW;

import java.io.IOException;
import java.nio.file.ClosedWatchServiceException;
import java.nio.file.FileSystems;
import java.nio.file.WatchEvent;
import java.nio.file.WatchKey;
import java.nio.file.WatchService;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Hears of each write to a cgroup's memory limit, through inotify. Use grows at a bounded rate and
 * can be polled for, but a limit can fall by any amount at once.
 */
public final class LimitWatch implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(LimitWatch.class);

  private @Nullable WatchService service;

  /** {@code onWrite} runs on the watch's own thread. Without inotify it never runs. */
  LimitWatch(List<Cgroup> groups, Runnable onWrite) {
    try {
      service = FileSystems.getDefault().newWatchService();
      for (Cgroup group : groups) {
        group.folder().register(service, ENTRY_MODIFY);
      }
    } catch (IOException e) {
      LOG.warn("A lowered memory limit may take half a second to notice: {}", e.getMessage());
    }
    Thread.ofPlatform().name("agent-limits").daemon().start(() -> listen(onWrite));
  }

  @Override
  public void close() {
    try {
      if (service != null) {
        service.close();
      }
    } catch (IOException e) {
      LOG.warn("Cannot stop watching memory limits: {}", e.getMessage());
    }
  }

  private void listen(Runnable onWrite) {
    try {
      while (service != null) {
        WatchKey key = service.take();
        boolean isWritten = key.pollEvents().stream().anyMatch(LimitWatch::concernsALimit);
        key.reset();
        if (isWritten) {
          onWrite.run();
        }
      }
    } catch (ClosedWatchServiceException | InterruptedException _) {
      // Closed.
    }
  }

  private static boolean concernsALimit(WatchEvent<?> event) {
    return event.kind().equals(OVERFLOW) || Cgroup.isLimitFile(event.context().toString());
  }
}
