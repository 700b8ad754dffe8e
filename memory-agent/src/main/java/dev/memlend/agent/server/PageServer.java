package dev.memlend.agent.server;

import dev.memlend.agent.store.PageStore;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.Status;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channel;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Listens for clients, and shares them out among its loops, up to the {@link ConnectionLimits}. */
public final class PageServer implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(PageServer.class);
  private static final int LOOPS = Math.min(4, Runtime.getRuntime().availableProcessors());
  private static final int ACCEPT_QUEUE = 4096;
  private static final Duration PAUSE_AFTER_FAILURE = Duration.ofMillis(100);
  private static final Duration STOP_TIMEOUT = Duration.ofSeconds(5);

  private final Supplier<RequestHandler> handlers;
  private final Connection.Context context;
  private final List<EventLoop> loops = new ArrayList<>();
  private final ServerSocketChannel listener;
  private final Endpoint endpoint;
  private final Thread acceptor;

  public PageServer(
      Endpoint listen,
      PageStore store,
      Authenticator authenticator,
      ConnectionLimits limits,
      MeterRegistry registry)
      throws IOException {
    var metrics = ServerMetrics.in(registry);
    var hintHandler = new HintHandler();
    var open = new AtomicInteger();
    handlers = () -> new RequestHandler(store, authenticator, hintHandler, metrics);
    context =
        new Connection.Context(limits, new Backlog(limits.backlogBytes(), metrics), metrics, open);
    Gauge.builder("memlend.agent.connections", open::get)
        .description("Open connections from clients")
        .register(registry);
    Authenticator.warmUp();
    listener = bind(listen);
    endpoint = new Endpoint(listen.host(), listener.socket().getLocalPort());
    while (loops.size() < LOOPS) {
      loops.add(new EventLoop());
    }
    loops.forEach(EventLoop::start);
    acceptor = Thread.ofPlatform().name("agent-accept").start(this::acceptAll);
  }

  /** With the port that was bound. */
  public Endpoint endpoint() {
    return endpoint;
  }

  public boolean isListening() {
    return acceptor.isAlive() && loops.stream().allMatch(EventLoop::isAlive);
  }

  @Override
  public void close() {
    closeQuietly(listener);
    try {
      // First, or a connection could be handed to a loop that has stopped.
      acceptor.join(STOP_TIMEOUT);
      for (var loop : loops) {
        loop.stop(STOP_TIMEOUT);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  static void closeQuietly(Channel channel) {
    try {
      channel.close();
    } catch (IOException e) {
      LOG.debug("Closing a socket failed", e);
    }
  }

  private static ServerSocketChannel bind(Endpoint listen) throws IOException {
    var address = new InetSocketAddress(listen.host(), listen.port());
    if (address.isUnresolved()) {
      throw new IOException("cannot listen on " + listen + ": unknown host");
    }
    var listener = ServerSocketChannel.open();
    try {
      return listener.bind(address, ACCEPT_QUEUE);
    } catch (IOException e) {
      closeQuietly(listener);
      throw new IOException("cannot listen on " + listen + ": " + e.getMessage(), e);
    }
  }

  private void acceptAll() {
    for (int next = 0; listener.isOpen(); next = (next + 1) % loops.size()) {
      try {
        admit(listener.accept(), loops.get(next));
      } catch (ClosedChannelException closed) {
        return;
      } catch (IOException e) {
        LOG.warn("Cannot accept a connection: {}", e.getMessage());
        LockSupport.parkNanos(PAUSE_AFTER_FAILURE.toNanos());
      }
    }
  }

  private void admit(SocketChannel channel, EventLoop loop) {
    if (context.open().get() >= context.limits().connections()) {
      reject(channel);
      return;
    }
    context.open().incrementAndGet();
    loop.execute(new Connection(channel, handlers.get(), loop, context)::open);
  }

  /** Answers the HELLO without waiting for it. So little always fits a new socket's buffer. */
  private void reject(SocketChannel channel) {
    context.metrics().refused(ServerMetrics.Cause.TOO_MANY);
    var out = ByteBuffer.allocate(FrameHeader.BYTES + RequestHandler.MAX_REASON_BYTES);
    String reason =
        "the agent is at its limit of " + context.limits().connections() + " connections";
    RequestHandler.writeError(FrameHeader.request(Opcode.HELLO, 0, 0), Status.DENIED, reason, out);
    try (channel) {
      channel.write(out.flip());
    } catch (IOException e) {
      LOG.debug("A client left before it was turned away", e);
    }
  }
}
