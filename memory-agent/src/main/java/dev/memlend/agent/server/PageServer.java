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
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.Unpooled;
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
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Listens for clients, and gives each a {@link Connection}, up to the {@link ConnectionLimits}. */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing is left to do when a close fails.
public final class PageServer implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(PageServer.class);
  private static final int LOOPS = Math.min(4, Runtime.getRuntime().availableProcessors());
  private static final int ACCEPT_QUEUE = 4096;
  private static final int STOP_SECONDS = 5;

  /** Chunks of 1 MiB (8 KiB times 2 to the 7th) and no thread caches, to keep the agent small. */
  private static final ByteBufAllocator ALLOCATOR =
      new PooledByteBufAllocator(true, 0, LOOPS, 8192, 7, 0, 0, false);

  /** Never reached: a connection waits for each write itself, and needs no event to tell it. */
  private static final WriteBufferWaterMark WATER_MARK = new WriteBufferWaterMark(1 << 20, 1 << 20);

  final EventLoopGroup loops;
  private final AtomicInteger open = new AtomicInteger();
  private final Supplier<RequestHandler> handlers;
  private final ConnectionLimits limits;
  private final ServerMetrics metrics;
  private final Backlog backlog;
  private final Channel listener;
  private final Endpoint endpoint;
  private volatile boolean closed;
  private volatile @Nullable RdmaServer rdma;

  public PageServer(
      Endpoint listen,
      PageStore store,
      Authenticator authenticator,
      ConnectionLimits limits,
      MeterRegistry registry)
      throws IOException {
    var address = new InetSocketAddress(listen.host(), listen.port());
    if (address.isUnresolved()) {
      throw new IOException("cannot listen on " + listen + ": unknown host");
    }
    this.limits = limits;
    metrics = new ServerMetrics(registry);
    backlog = new Backlog(limits.backlogBytes(), metrics);
    var hints = new HintHandler();
    handlers =
        () ->
            new RequestHandler(
                store, authenticator, hints, metrics, rdma == null ? null : rdma.endpoint());
    Gauge.builder("memlend.agent.connections", open::get)
        .description("Open connections from clients")
        .register(registry);
    Authenticator.warmUp();
    var threads = new DefaultThreadFactory("agent-io");
    loops = new MultiThreadIoEventLoopGroup(LOOPS, threads, NioIoHandler.newFactory());
    var bound = bootstrap().bind(address).awaitUninterruptibly();
    listener = bound.channel();
    if (!bound.isSuccess()) {
      close();
      throw new IOException(
          "cannot listen on " + listen + ": " + bound.cause().getMessage(), bound.cause());
    }
    endpoint = new Endpoint(listen.host(), ((InetSocketAddress) listener.localAddress()).getPort());
    loops.forEach(loop -> loop.terminationFuture().addListener(this::onLoopEnded));
  }

  /**
   * Also serves RDMA at that address, and advertises it to new connections. If it cannot, it logs
   * why.
   */
  public void serveRdma(String host, MeterRegistry registry) {
    try {
      var bound = RdmaServer.bind(host);
      bound.start(handlers, limits, metrics, registry);
      rdma = bound;
      LOG.info("Serving RDMA at {}", bound.endpoint());
    } catch (IOException e) {
      LOG.warn("Serving TCP and not RDMA: {}", e.getMessage());
    }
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
    closed = true;
    if (rdma != null) {
      rdma.close();
    }
    // First, or a connection could be handed to a loop that has stopped.
    listener.close().awaitUninterruptibly(STOP_SECONDS, SECONDS);
    loops.shutdownGracefully(0, STOP_SECONDS, SECONDS).awaitUninterruptibly(STOP_SECONDS, SECONDS);
  }

  /** Netty would log an error and go on. As for a thread that dies, the process must end. */
  static void fail(Channel listener, Throwable cause) {
    listener.close();
    var thread = Thread.currentThread();
    thread.getUncaughtExceptionHandler().uncaughtException(thread, cause);
  }

  private void onLoopEnded(Future<?> ended) {
    if (!closed) {
      fail(listener, new IllegalStateException("an event loop has ended", ended.cause()));
    }
  }

  private ServerBootstrap bootstrap() {
    return new ServerBootstrap()
        .group(loops)
        .channel(NioServerSocketChannel.class)
        .option(ChannelOption.SO_BACKLOG, ACCEPT_QUEUE)
        .childOption(ChannelOption.ALLOCATOR, ALLOCATOR)
        .childOption(ChannelOption.WRITE_BUFFER_WATER_MARK, WATER_MARK)
        .childOption(ChannelOption.TCP_NODELAY, true)
        .childHandler(
            new ChannelInitializer<SocketChannel>() {
              @Override
              protected void initChannel(SocketChannel channel) {
                if (open.incrementAndGet() <= limits.connections()) {
                  admit(channel);
                } else {
                  open.decrementAndGet();
                  reject(channel);
                }
              }
            });
  }

  private void admit(SocketChannel channel) {
    var handler = handlers.get();
    Runnable checkHandshake =
        () -> {
          if (!handler.isAuthenticated() && handler.refusal() == null) {
            metrics.refused(ServerMetrics.Cause.HANDSHAKE_TIMEOUT);
            channel.close();
          }
        };
    var timer =
        channel.eventLoop().schedule(checkHandshake, limits.handshake().toMillis(), MILLISECONDS);
    channel.closeFuture().addListener(_ -> timer.cancel(false));
    channel.closeFuture().addListener(_ -> open.decrementAndGet());
    var idle = new IdleStateHandler(limits.idle().toMillis(), 0, 0, MILLISECONDS);
    channel.pipeline().addLast(idle, new Connection(channel, handler, backlog));
  }

  /** Answers the HELLO without waiting for it. */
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
