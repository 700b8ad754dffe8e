package dev.memlend.plugin.supervisor;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.mount.handoff.Channel;
import dev.memlend.mount.handoff.Message;
import dev.memlend.mount.handoff.StoredFd;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Semaphore;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The node plugin's copies of a sidecar's open files. Confined to its supervisor's thread. */
final class StoredFds implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(StoredFds.class);
  private static final int MAX_PER_VOLUME = 32_768;

  /** Shared by all volumes, so that pods cannot use up the plugin's descriptors or heap. */
  private final Semaphore permits;

  private final Map<StoredFd, Integer> descriptors = new HashMap<>();
  private boolean warned;

  StoredFds(Semaphore permits) {
    this.permits = permits;
  }

  void keep(StoredFd stored, int fd) {
    drop(stored);
    if (descriptors.size() < MAX_PER_VOLUME && permits.tryAcquire()) {
      descriptors.put(stored, fd);
      return;
    }
    Io.close(fd);
    if (!warned) {
      warned = true;
      LOG.warn(
          "A volume has over {} open files; further ones will not survive a restart of its sidecar",
          descriptors.size());
    }
  }

  void drop(StoredFd stored) {
    Integer fd = descriptors.remove(stored);
    if (fd != null) {
      Io.close(fd);
      permits.release();
    }
  }

  void sendAll(Channel channel) throws ErrnoException {
    for (var entry : descriptors.entrySet()) {
      channel.send(Message.keep(entry.getKey(), entry.getValue()));
    }
  }

  @Override
  public void close() {
    List.copyOf(descriptors.keySet()).forEach(this::drop);
  }
}
