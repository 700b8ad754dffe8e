package dev.memlend.plugin;

import dev.memlend.linux.Kernel;
import dev.memlend.linux.ThreadCredentials;
import io.grpc.Server;
import io.grpc.netty.NettyServerBuilder;
import io.micrometer.core.instrument.MeterRegistry;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerDomainSocketChannel;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;

/** The node plugin's process: a gRPC server for kubelet over the node's volumes. */
public final class NodePlugin implements AutoCloseable {
  private static final int CALL_THREADS = 8;
  private static final int MAX_CALLS_PER_CONNECTION = 64;

  private final PodVolumes volumes;
  private final RegistrationService registration;
  private final EventLoopGroup loop = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
  private final ExecutorService calls =
      Executors.newFixedThreadPool(
          CALL_THREADS, Thread.ofPlatform().daemon().name("csi").factory());
  private final Server server;

  /**
   * With {@code kernelResends}, calls in flight when a sidecar dies go to its successor; without,
   * they fail.
   */
  public record Config(String node, Path kubeletDir, boolean kernelResends) {
    public Config(String node, Path kubeletDir) {
      this(node, kubeletDir, Kernel.isAtLeast(6, 9));
    }
  }

  private NodePlugin(Config config, KubeletLayout layout, MeterRegistry registry) {
    volumes = new PodVolumes(layout, config.kernelResends(), registry);
    registration = new RegistrationService(layout.grpcSocket());
    server =
        NettyServerBuilder.forAddress(UnixDomainSocketAddress.of(layout.grpcSocket()))
            .channelType(NioServerDomainSocketChannel.class)
            .bossEventLoopGroup(loop)
            .workerEventLoopGroup(loop)
            .withChildOption(ChannelOption.SO_KEEPALIVE, null)
            .maxConcurrentCallsPerConnection(MAX_CALLS_PER_CONNECTION)
            .executor(calls)
            .addService(registration)
            .addService(new IdentityService())
            .addService(new NodeService(config.node(), volumes))
            .build();
  }

  public static NodePlugin start(Config config, MeterRegistry registry) throws IOException {
    var layout = new KubeletLayout(config.kubeletDir().toAbsolutePath().normalize());
    if (!Files.isDirectory(layout.registry())) {
      throw new IOException(
          config.kubeletDir() + " is not kubelet's folder: it has no plugins_registry");
    }
    // Sidecars of any user must be able to connect to the sockets.
    ThreadCredentials.clearUmask();
    var plugin = new NodePlugin(config, layout, registry);
    try {
      plugin.volumes.resume();
      Files.deleteIfExists(layout.grpcSocket());
      plugin.server.start();
      Files.setPosixFilePermissions(
          layout.grpcSocket(), PosixFilePermissions.fromString("rw-------"));
      return plugin;
    } catch (IOException e) {
      plugin.close();
      throw e;
    }
  }

  public boolean isReady() {
    return registration.isRegistered();
  }

  /**
   * The socket stays, so kubelet goes on offering the driver and retries its calls until a
   * successor answers.
   */
  @Override
  public void close() {
    try {
      server.shutdown().awaitTermination(5, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    calls.shutdown();
    var _ = loop.shutdownGracefully(0, 1, TimeUnit.SECONDS);
    volumes.close();
  }
}
