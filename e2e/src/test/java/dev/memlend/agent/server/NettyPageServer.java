package dev.memlend.agent.server;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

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
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.handler.timeout.IdleStateHandler;
import io.netty.util.ResourceLeakDetector;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicInteger;

/** {@link PageServer} on Netty, with the same handler, threads and limits, to be measured by. */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing is left to do when a close fails.
final class NettyPageServer implements AutoCloseable {
  private static final int LOOPS = Math.min(4, Runtime.getRuntime().availableProcessors());

  private final HintHandler hints = new HintHandler();
  private final AtomicInteger open = new AtomicInteger();
  private final PageStore store;
  private final Authenticator authenticator;
  private final ConnectionLimits limits;
  private final ServerMetrics metrics;
  private final Backlog backlog;
  private final EventLoopGroup loops;
  private final Channel listener;

  /** Listens on a free port of loopback. */
  NettyPageServer(
      boolean epoll,
      PageStore store,
      Authenticator authenticator,
      ConnectionLimits limits,
      MeterRegistry registry) {
    this.store = store;
    this.authenticator = authenticator;
    this.limits = limits;
    metrics = ServerMetrics.in(registry);
    backlog = new Backlog(limits.backlogBytes(), metrics);
    Gauge.builder("memlend.agent.connections", open::get).register(registry);
    Authenticator.warmUp();
    ResourceLeakDetector.setLevel(ResourceLeakDetector.Level.DISABLED);
    loops =
        new MultiThreadIoEventLoopGroup(
            LOOPS, epoll ? EpollIoHandler.newFactory() : NioIoHandler.newFactory());
    listener =
        new ServerBootstrap()
            .group(loops)
            .channel(epoll ? EpollServerSocketChannel.class : NioServerSocketChannel.class)
            // Chunks of 1 MiB, where the default of 4 MiB would count against its memory.
            .childOption(
                ChannelOption.ALLOCATOR,
                new PooledByteBufAllocator(true, 0, LOOPS, 8192, 7, 0, 0, false))
            // The handler waits for each write itself, so events about writability are waste.
            .childOption(
                ChannelOption.WRITE_BUFFER_WATER_MARK, new WriteBufferWaterMark(1 << 20, 1 << 20))
            .childOption(ChannelOption.TCP_NODELAY, true)
            .childHandler(
                new ChannelInitializer<SocketChannel>() {
                  @Override
                  protected void initChannel(SocketChannel channel) {
                    accept(channel);
                  }
                })
            .bind("127.0.0.1", 0)
            .syncUninterruptibly()
            .channel();
  }

  Endpoint endpoint() {
    return new Endpoint("127.0.0.1", ((InetSocketAddress) listener.localAddress()).getPort());
  }

  @Override
  public void close() {
    listener.close().awaitUninterruptibly(5, SECONDS);
    loops.shutdownGracefully(0, 5, SECONDS).awaitUninterruptibly(10, SECONDS);
  }

  private void accept(SocketChannel channel) {
    if (open.incrementAndGet() > limits.connections()) {
      open.decrementAndGet();
      reject(channel);
      return;
    }
    var handler = new RequestHandler(store, authenticator, hints, metrics);
    Runnable endHandshake =
        () -> {
          if (!handler.isAuthenticated()) {
            metrics.refused(ServerMetrics.Cause.HANDSHAKE_TIMEOUT);
            channel.close();
          }
        };
    var deadline =
        channel.eventLoop().schedule(endHandshake, limits.handshake().toMillis(), MILLISECONDS);
    channel.closeFuture().addListener(_ -> deadline.cancel(false));
    channel.closeFuture().addListener(_ -> open.decrementAndGet());
    channel
        .pipeline()
        .addLast(
            new IdleStateHandler(limits.idle().toMillis(), 0, 0, MILLISECONDS),
            new NettyConnection(channel, handler, backlog));
  }

  private void reject(SocketChannel channel) {
    metrics.refused(ServerMetrics.Cause.TOO_MANY);
    var out = ByteBuffer.allocate(FrameHeader.BYTES + RequestHandler.MAX_REASON_BYTES);
    String reason = "the agent is at its limit of " + limits.connections() + " connections";
    RequestHandler.writeError(FrameHeader.request(Opcode.HELLO, 0, 0), Status.DENIED, reason, out);
    channel
        .writeAndFlush(Unpooled.wrappedBuffer(out.flip()))
        .addListener(ChannelFutureListener.CLOSE);
  }
}
