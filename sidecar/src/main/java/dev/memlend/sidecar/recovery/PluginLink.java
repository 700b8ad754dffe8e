package dev.memlend.sidecar.recovery;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.Poll;
import dev.memlend.linux.Privileges;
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
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A sidecar's line to the node plugin, for one volume. It lasts as long as the process: its end
 * tells the plugin of a death.
 */
public final class PluginLink implements FdStore, MountHelper {
  private static final Logger LOG = LoggerFactory.getLogger(PluginLink.class);
  private static final Duration RETRY = Duration.ofMillis(200);
  private static final Duration LONGEST_MOUNT_CALL = Duration.ofMinutes(10);
  private static final Duration LONGEST_LOOKUP = Duration.ofSeconds(2);
  private static final Answer NO_ANSWER = new Answer(Errno.ENOTCONN, new byte[0]);

  private final Path socket;
  private final HandoffState handoff;
  private final Map<StoredFd, Integer> storedFds;
  private final Map<Long, CompletableFuture<Answer>> calls = new ConcurrentHashMap<>();
  private final AtomicLong callIds = new AtomicLong();
  private final boolean readOnly;
  private @Nullable Channel channel;
  private SidecarLevel pluginLevel;

  @SuppressWarnings("ArrayRecordComponent") // Passed on once, and never compared.
  private record Answer(int errno, byte[] payload) {}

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
        LockSupport.parkNanos(RETRY.toNanos());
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
      Thread.ofPlatform().daemon().name("plugin-link").start(() -> link.stayLinked(channel));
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

  @Override
  public void invalidatePages(long node, long from) throws ErrnoException {
    if (ask(Message.INVALIDATE, node, from, Name.EMPTY).errno != 0) {
      handoff.device().invalidatePages(node, from);
    }
  }

  /** A sidecar cannot reach its own mount, so without the plugin this fails. */
  @Override
  public void refreshAttributes(Name path, int uid, int gid) throws ErrnoException {
    int errno = ask(Message.REFRESH, uid, gid, path).errno;
    if (errno != 0) {
      throw new ErrnoException(errno);
    }
  }

  /** A sidecar cannot see its callers, so without the plugin this is empty. */
  public Optional<Privileges> privilegesOf(int pid) {
    var answer = ask(Message.PRIVILEGES, pid, 0, Name.EMPTY);
    return answer.errno == 0 ? Optional.of(Privileges.fromBytes(answer.payload)) : Optional.empty();
  }

  @Override
  public boolean wasKilled(int pid) {
    return ask(Message.WAS_KILLED, pid, 0, Name.EMPTY).errno == Errno.EINTR;
  }

  private Answer ask(int type, long first, long third, Name path) {
    long callId = callIds.incrementAndGet();
    var answer = new CompletableFuture<Answer>();
    var timeout =
        type == Message.PRIVILEGES || type == Message.WAS_KILLED
            ? LONGEST_LOOKUP
            : LONGEST_MOUNT_CALL;
    calls.put(callId, answer);
    try {
      return trySend(Message.of(type, first, callId, third), path)
          ? answer.completeOnTimeout(NO_ANSWER, timeout.toSeconds(), TimeUnit.SECONDS).join()
          : NO_ANSWER;
    } finally {
      calls.remove(callId);
    }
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

  private void stayLinked(Channel first) {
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
      calls.values().forEach(answer -> answer.complete(NO_ANSWER));
    }
  }

  private void listen(Channel from, Poll poll) throws ErrnoException {
    while (true) {
      if (poll.await(Duration.ofDays(1), from.fd()) != 0) {
        var message = from.receive();
        message.discard();
        var answer = message.type() == Message.ANSWER ? calls.get(message.first()) : null;
        if (answer != null) {
          answer.complete(new Answer((int) message.second(), from.payload()));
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
      LockSupport.parkNanos(RETRY.toNanos());
      try {
        var fresh = new Channel(UnixSocket.connect(socket));
        giveBack(fresh);
        LOG.info("The node plugin is back");
        return fresh;
      } catch (ErrnoException e) {
        LOG.debug("No node plugin yet: {}", e.getMessage());
      }
    }
  }

  private synchronized void giveBack(Channel fresh) {
    channel = fresh;
    trySend(Message.hello(handoff.connectionId(), readOnly, handoff.device().fd()));
    storedFds.forEach((stored, fd) -> trySend(Message.keep(stored, fd)));
  }
}
