package dev.memlend.sidecar.recovery;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.Poll;
import dev.memlend.linux.UnixSocket;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.SidecarLevel;
import dev.memlend.mount.handoff.Channel;
import dev.memlend.mount.handoff.Message;
import dev.memlend.mount.handoff.StoredFd;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A sidecar's connection to the node plugin, for one volume. It lasts as long as the process: its
 * end tells the plugin of a death.
 */
public final class PluginLink implements FdStore {
  private static final Logger LOG = LoggerFactory.getLogger(PluginLink.class);
  private static final Duration RETRY_INTERVAL = Duration.ofMillis(200);

  private final Path socket;
  private final HandoffState handoff;
  private final Map<StoredFd, Integer> storedFds;
  private final PluginCalls calls;
  private final boolean readOnly;
  private @Nullable Channel channel;
  private SidecarLevel pluginLevel;

  private PluginLink(
      Path socket,
      boolean readOnly,
      Channel channel,
      SidecarLevel pluginLevel,
      HandoffState handoff) {
    this.readOnly = readOnly;
    this.pluginLevel = pluginLevel;
    this.socket = socket;
    this.channel = channel;
    this.handoff = handoff;
    this.storedFds = new HashMap<>(handoff.descriptors());
    calls = new PluginCalls(handoff.device(), this::trySend);
  }

  /** Takes over the volume's connection, waiting for a plugin that is not up yet. */
  public static PluginLink attach(Path socket, boolean readOnly, Duration timeout)
      throws IOException {
    long deadline = System.nanoTime() + timeout.toNanos();
    while (true) {
      try {
        return attach(socket, readOnly);
      } catch (ErrnoException e) {
        if (System.nanoTime() - deadline > 0) {
          throw e.explained("the Memlend node plugin does not answer at " + socket);
        }
        LockSupport.parkNanos(RETRY_INTERVAL.toNanos());
      }
    }
  }

  private static PluginLink attach(Path socket, boolean readOnly) throws ErrnoException {
    var channel = new Channel(UnixSocket.connect(socket));
    var descriptors = new HashMap<StoredFd, Integer>();
    var requests = new ArrayList<byte[]>();
    var pluginLevel = SidecarLevel.FIRST;
    try {
      channel.send(Message.hello(0, readOnly, UnixSocket.NO_DESCRIPTOR));
      var message = channel.receive();
      for (; message.type() != Message.DEVICE; message = channel.receive()) {
        switch (message.type()) {
          case Message.KEEP_HANDLE, Message.KEEP_LOCKS ->
              descriptors.put(message.storedFd(), message.descriptor());
          case Message.REQUEST -> requests.add(channel.payload());
          case Message.LEVEL -> pluginLevel = SidecarLevel.of(message.first());
          default -> message.discard();
        }
      }
      var link =
          new PluginLink(
              socket,
              readOnly,
              channel,
              pluginLevel,
              new HandoffState(
                  new FuseDevice(message.descriptor()), message.first(), descriptors, requests));
      Thread.ofPlatform().daemon().name("plugin-link").start(() -> link.stayConnected(channel));
      return link;
    } catch (ErrnoException e) {
      descriptors.values().forEach(Io::close);
      channel.close();
      throw e;
    }
  }

  public HandoffState handoffState() {
    return handoff;
  }

  public PluginCalls calls() {
    return calls;
  }

  @Override
  public synchronized void keep(StoredFd stored, int fd) {
    storedFds.put(stored, fd);
    trySend(Message.keep(stored, fd));
  }

  @Override
  public synchronized void drop(StoredFd stored) {
    storedFds.remove(stored);
    trySend(Message.drop(stored));
  }

  private void trySend(Message message) {
    trySend(message, Name.EMPTY);
  }

  /** Files work without the plugin. They only would not survive this process. */
  private synchronized boolean trySend(Message message, Name payload) {
    if (channel == null || (message.type() > Message.LEVEL && pluginLevel == SidecarLevel.FIRST)) {
      return false;
    }
    try {
      if (payload.length() == 0) {
        channel.send(message);
      } else {
        channel.send(message, payload.bytes());
      }
      return true;
    } catch (ErrnoException e) {
      LOG.debug("The node plugin missed a message: {}", e.getMessage());
      return false;
    }
  }

  private void stayConnected(Channel first) {
    for (var current = first; ; current = reconnect()) {
      try (var poll = new Poll()) {
        listen(current, poll);
      } catch (ErrnoException e) {
        LOG.info("Lost the node plugin ({}); serving on until it is back", e.getMessage());
      }
      current.close();
      synchronized (this) {
        channel = null;
        pluginLevel = SidecarLevel.FIRST;
      }
      calls.failAll();
    }
  }

  private void listen(Channel from, Poll poll) throws ErrnoException {
    while (true) {
      if (poll.await(Poll.NO_TIMEOUT, from.fd()) != 0) {
        var message = from.receive();
        message.discard();
        if (message.type() == Message.ANSWER) {
          calls.complete(message, from.payload());
        } else if (message.type() == Message.LEVEL) {
          synchronized (this) {
            pluginLevel = SidecarLevel.of(message.first());
          }
        }
      }
    }
  }

  private Channel reconnect() {
    while (true) {
      LockSupport.parkNanos(RETRY_INTERVAL.toNanos());
      try {
        var fresh = new Channel(UnixSocket.connect(socket));
        resendState(fresh);
        LOG.info("The node plugin is back");
        return fresh;
      } catch (ErrnoException e) {
        LOG.debug("No node plugin yet: {}", e.getMessage());
      }
    }
  }

  private synchronized void resendState(Channel fresh) {
    channel = fresh;
    trySend(Message.hello(handoff.connectionId(), readOnly, handoff.device().fd()));
    storedFds.forEach((stored, fd) -> trySend(Message.keep(stored, fd)));
  }
}
