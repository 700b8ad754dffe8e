package dev.memlend.operator.http;

import dev.memlend.protocol.Endpoint;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.handler.codec.http.HttpDecoderConfig;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.ssl.SslContext;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Collectors;

/**
 * Serves the webhook, placements and reports over HTTPS. Each new connection gets the current
 * certificate.
 *
 * <p>It is on Netty, apart from {@link PlainServer}, because the JDK's limits hold for a whole
 * process, and the operator needs two sets: a status request ends within 30 s, while thousands of
 * sidecars each keep a long poll open here. The JDK's server also does not tell a handler that its
 * caller has hung up, which must end such a poll.
 */
public final class TlsServer implements AutoCloseable {
  /** Each cached pod keeps one open. */
  private static final int MAX_CONNECTIONS = 8192;

  private static final int MAX_HEADER_BYTES = 8 << 10;
  private static final int BODY_BUDGET_BYTES = 24 << 20;

  private final EventLoopGroup loops;
  private final Channel listener;

  private TlsServer(EventLoopGroup loops, Channel listener) {
    this.loops = loops;
    this.listener = listener;
  }

  public static TlsServer start(
      Endpoint address, Supplier<SslContext> tls, List<Route> routes, MeterRegistry registry)
      throws IOException {
    var byPath = routes.stream().collect(Collectors.toUnmodifiableMap(Route::path, route -> route));
    var connections = new Semaphore(MAX_CONNECTIONS);
    var bodyBudget = new Semaphore(BODY_BUDGET_BYTES);
    Gauge.builder(
            "memlend.operator.connections", () -> MAX_CONNECTIONS - connections.availablePermits())
        .description("Open connections from sidecars and API servers")
        .register(registry);
    var loops = new MultiThreadIoEventLoopGroup(2, NioIoHandler.newFactory());
    ChannelFuture bound =
        new ServerBootstrap()
            .group(loops)
            .channel(NioServerSocketChannel.class)
            .childHandler(
                new ChannelInitializer<SocketChannel>() {
                  @Override
                  protected void initChannel(SocketChannel channel) {
                    if (!connections.tryAcquire()) {
                      var _ = channel.close();
                      return;
                    }
                    channel.closeFuture().addListener(_ -> connections.release());
                    channel
                        .pipeline()
                        .addLast(
                            tls.get().newHandler(channel.alloc()),
                            new HttpServerCodec(
                                new HttpDecoderConfig().setMaxHeaderSize(MAX_HEADER_BYTES)),
                            new Connection(byPath, bodyBudget, registry));
                  }
                })
            .bind(address.host(), address.port())
            .awaitUninterruptibly();
    if (!bound.isSuccess()) {
      stop(loops);
      throw new IOException(
          "cannot listen on " + address + ": " + bound.cause().getMessage(), bound.cause());
    }
    return new TlsServer(loops, bound.channel());
  }

  public int port() {
    return ((InetSocketAddress) listener.localAddress()).getPort();
  }

  @Override
  public void close() {
    listener.close().awaitUninterruptibly();
    stop(loops);
  }

  private static void stop(EventLoopGroup loops) {
    loops.shutdownGracefully(0, 2, TimeUnit.SECONDS).awaitUninterruptibly();
  }
}
