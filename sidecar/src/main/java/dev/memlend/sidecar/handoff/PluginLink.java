package dev.memlend.sidecar.handoff;

import dev.memlend.sidecar.fuse.FuseDevice;
import dev.memlend.sidecar.linux.Errno;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.linux.Poll;
import dev.memlend.sidecar.linux.UnixSocket;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Map;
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
public final class PluginLink implements Custodian {
  private static final Logger LOG = LoggerFactory.getLogger(PluginLink.class);
  private static final Duration RETRY = Duration.ofMillis(200);
  private static final Duration LONGEST_INVALIDATION = Duration.ofMinutes(10);

  private final Path socket;
  private final Inheritance inheritance;
  private final Map<Deposit, Integer> deposits;
  private final Map<Long, CompletableFuture<Integer>> invalidations = new ConcurrentHashMap<>();
  private final AtomicLong tickets = new AtomicLong();
  private @Nullable Channel channel;

  private PluginLink(Path socket, Channel channel, Inheritance inheritance) {
    this.socket = socket;
    this.channel = channel;
    this.inheritance = inheritance;
    this.deposits = new HashMap<>(inheritance.descriptors());
  }

  public static Path socketOf(Path folder, String volume) {
    return folder.resolve(volume + ".sock");
  }

  /** Takes over the volume's connection, waiting for a plugin that is not up yet. */
  public static PluginLink attach(Path socket, Duration patience) throws IOException {
    long deadline = System.nanoTime() + patience.toNanos();
    while (true) {
      try {
        return attach(socket);
      } catch (ErrnoException e) {
        if (System.nanoTime() - deadline > 0) {
          throw e.explained("the Memlend node plugin does not answer at " + socket);
        }
        LockSupport.parkNanos(RETRY.toNanos());
      }
    }
  }

  private static PluginLink attach(Path socket) throws ErrnoException {
    var channel = new Channel(UnixSocket.connect(socket));
    var descriptors = new HashMap<Deposit, Integer>();
    var requests = new ArrayList<byte[]>();
    try {
      channel.send(Message.of(Message.HELLO, 0, 0));
      var message = channel.receive();
      for (; message.type() != Message.DEVICE; message = channel.receive()) {
        switch (message.type()) {
          case Message.KEEP_HANDLE, Message.KEEP_LOCKS ->
              descriptors.put(message.deposit(), message.descriptor());
          case Message.REQUEST -> requests.add(channel.payload());
          default -> message.discard();
        }
      }
      var link =
          new PluginLink(
              socket,
              channel,
              new Inheritance(
                  new FuseDevice(message.descriptor()), message.first(), descriptors, requests));
      Thread.ofPlatform().daemon().name("plugin-link").start(() -> link.stayLinked(channel));
      return link;
    } catch (ErrnoException e) {
      descriptors.values().forEach(Io::close);
      channel.close();
      throw e;
    }
  }

  public Inheritance inheritance() {
    return inheritance;
  }

  @Override
  public synchronized void keep(Deposit deposit, int fd) {
    deposits.put(deposit, fd);
    trySend(Message.keep(deposit, fd));
  }

  @Override
  public synchronized void drop(Deposit deposit) {
    deposits.remove(deposit);
    trySend(Message.drop(deposit));
  }

  @Override
  public void invalidatePages(long node) throws ErrnoException {
    long ticket = tickets.incrementAndGet();
    var outcome = new CompletableFuture<Integer>();
    invalidations.put(ticket, outcome);
    try {
      boolean asked = trySend(Message.of(Message.INVALIDATE, node, ticket));
      if (!asked
          || outcome
                  .completeOnTimeout(Errno.EIO, LONGEST_INVALIDATION.toSeconds(), TimeUnit.SECONDS)
                  .join()
              != 0) {
        inheritance.device().invalidatePages(node);
      }
    } finally {
      invalidations.remove(ticket);
    }
  }

  /** Files work without the plugin. They only would not survive this process. */
  private synchronized boolean trySend(Message message) {
    if (channel == null) {
      return false;
    }
    try {
      channel.send(message);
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
      }
      invalidations.values().forEach(outcome -> outcome.complete(Errno.ENOTCONN));
    }
  }

  private void listen(Channel from, Poll poll) throws ErrnoException {
    while (true) {
      if (poll.await(Duration.ofDays(1), from.fd()) != 0) {
        var message = from.receive();
        message.discard();
        var outcome =
            message.type() == Message.INVALIDATED ? invalidations.get(message.first()) : null;
        if (outcome != null) {
          outcome.complete((int) message.second());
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
    trySend(Message.withDevice(Message.HELLO, inheritance.connectionId(), inheritance.device()));
    deposits.forEach((deposit, fd) -> trySend(Message.keep(deposit, fd)));
  }
}
