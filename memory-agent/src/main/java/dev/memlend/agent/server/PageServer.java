package dev.memlend.agent.server;

import dev.memlend.agent.store.PageStore;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.Status;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.handler.timeout.IdleStateHandler;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/** Listens for clients, and holds them to the {@link Limits}. */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing is left to do when a close fails.
public final class PageServer implements AutoCloseable {
  private static final int LOOPS = Math.min(4, Runtime.getRuntime().availableProcessors());

  /** Chunks of 1 MiB, which go back to the system when they empty. */
  private static final PooledByteBufAllocator BUFFERS =
      new PooledByteBufAllocator(true, 0, LOOPS, 8192, 7, 0, 0, false);

  private final PageStore store;
  private final Trust trust;
  private final Limits limits;
  private final ServerMetrics metrics;
  private final Backlog backlog;
  private final Advice advice = new Advice();
  private final AtomicInteger connections = new AtomicInteger();
  private final EventLoopGroup loops;
  private final Channel listener;
  private final Endpoint endpoint;

  public PageServer(
      Endpoint listen, PageStore store, Trust trust, Limits limits, MeterRegistry registry)
      throws IOException {
    this.store = store;
    this.trust = trust;
    this.limits = limits;
    metrics = ServerMetrics.in(registry);
    backlog = new Backlog(limits.backlogBytes(), metrics);
    Gauge.builder("memlend.agent.connections", connections::get).register(registry);
    var address = new InetSocketAddress(listen.host(), listen.port());
    if (address.isUnresolved()) {
      throw new IOException("cannot listen on " + listen + ": unknown host");
    }
    Trust.warmUp();
    loops =
        new MultiThreadIoEventLoopGroup(
            LOOPS, new DefaultThreadFactory("agent-io"), NioIoHandler.newFactory());
    var bound = bootstrap().bind(address).awaitUninterruptibly();
    if (!bound.isSuccess()) {
      stopLoops();
      throw new IOException(
          "cannot listen on " + listen + ": " + bound.cause().getMessage(), bound.cause());
    }
    listener = bound.channel();
    endpoint = new Endpoint(listen.host(), ((InetSocketAddress) listener.localAddress()).getPort());
  }

  /** With the port that was bound. */
  public Endpoint endpoint() {
    return endpoint;
  }

  public boolean isListening() {
    return listener.isActive();
  }

  @Override
  public void close() {
    // First, or a connection could be handed to a loop that has stopped.
    listener.close().awaitUninterruptibly(5, TimeUnit.SECONDS);
    stopLoops();
  }

  private void stopLoops() {
    loops.shutdownGracefully(0, 5, TimeUnit.SECONDS).awaitUninterruptibly(10, TimeUnit.SECONDS);
  }

  private ServerBootstrap bootstrap() {
    return new ServerBootstrap()
        .group(loops)
        .channel(NioServerSocketChannel.class)
        .childOption(ChannelOption.ALLOCATOR, BUFFERS)
        .childOption(
            ChannelOption.RECVBUF_ALLOCATOR,
            new AdaptiveRecvByteBufAllocator(512, 2048, 256 * 1024))
        // A channel is then writable only while nothing at all waits to be sent.
        .childOption(ChannelOption.WRITE_BUFFER_WATER_MARK, new WriteBufferWaterMark(1, 1))
        .childOption(ChannelOption.TCP_NODELAY, true)
        .childHandler(
            new ChannelInitializer<SocketChannel>() {
              @Override
              protected void initChannel(SocketChannel channel) {
                accept(channel);
              }
            });
  }

  private void accept(SocketChannel channel) {
    if (connections.incrementAndGet() > limits.connections()) {
      connections.decrementAndGet();
      turnAway(channel);
      return;
    }
    var session = new Session(store, trust, advice, metrics);
    Runnable closeIfStranger =
        () -> {
          if (!session.isAuthenticated()) {
            metrics.refused(ServerMetrics.Cause.HANDSHAKE_TIMEOUT);
            channel.close();
          }
        };
    var deadline =
        channel
            .eventLoop()
            .schedule(closeIfStranger, limits.handshake().toMillis(), TimeUnit.MILLISECONDS);
    channel
        .closeFuture()
        .addListener(
            _ -> {
              deadline.cancel(false);
              connections.decrementAndGet();
            });
    channel
        .pipeline()
        .addLast(
            new IdleStateHandler(limits.idle().toMillis(), 0, 0, TimeUnit.MILLISECONDS),
            new Connection(session, backlog, metrics));
  }

  /** Answers the HELLO without waiting for it. */
  private void turnAway(SocketChannel channel) {
    metrics.refused(ServerMetrics.Cause.TOO_MANY);
    var out = ByteBuffer.allocate(FrameHeader.BYTES + Session.MAX_REASON_BYTES);
    String reason = "the agent is at its limit of " + limits.connections() + " connections";
    Session.explain(FrameHeader.request(Opcode.HELLO, 0, 0), Status.DENIED, reason, out);
    channel
        .writeAndFlush(Unpooled.wrappedBuffer(out.flip()))
        .addListener(ChannelFutureListener.CLOSE);
  }
}
