package dev.memlend.sidecar.csi;

import static org.awaitility.Awaitility.await;

import dev.memlend.mount.FuseMount;
import dev.memlend.plugin.NodePlugin;
import dev.memlend.sidecar.Launcher;
import dev.memlend.sidecar.Rig;
import dev.memlend.sidecar.Server;
import dev.memlend.sidecar.Shell;
import dev.memlend.sidecar.WritePolicy;
import io.grpc.CallOptions;
import io.grpc.MethodDescriptor;
import io.grpc.netty.NettyChannelBuilder;
import io.grpc.stub.ClientCalls;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioDomainSocketChannel;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;

/**
 * Does for one pod what kubelet would: calls the real plugin over gRPC, and starts real sidecars.
 */
final class Kubelet implements AutoCloseable {
  /**
   * The plugin looks for a pod's UID in a caller's cgroup file, and every such file has this in it.
   */
  static final String POD_OF_THE_TEST = "0";

  static final String POD_OF_OTHERS = "5f0c1de2-77aa-4b1e-9c55-000000000001";

  final Rig rig = new Rig();
  final Path root = rig.at("kubelet");
  final Path socket = root.resolve("plugins_registry/memlend.dev.sock");
  final Path mount;
  final Path handoff;
  private final Path home = rig.at("home");
  private final boolean kernelResends;
  private final EventLoopGroup loop = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
  private final ScheduledExecutorService watchdog = Executors.newSingleThreadScheduledExecutor();
  private SimpleMeterRegistry metrics;
  private NodePlugin plugin;
  private Launcher launcher = Launcher.ROOT;
  private Server sidecar;
  private Server successor;

  Kubelet(String podUid, boolean kernelResends) throws IOException {
    this(podUid, kernelResends, sidecarLevel("2"));
  }

  Kubelet(String podUid, boolean kernelResends, Proto cacheAttributes) throws IOException {
    this.kernelResends = kernelResends;
    Path volumes = root.resolve("pods/" + podUid + "/volumes/kubernetes.io~csi");
    mount = volumes.resolve("memlend-data/mount");
    handoff = volumes.resolve("memlend-handoff/mount");
    for (Path folder :
        List.of(
            socket.getParent(),
            mount.getParent(),
            handoff.getParent(),
            home.resolve("origin"),
            home.resolve("state"))) {
      Files.createDirectories(folder);
    }
    Files.createSymbolicLink(home.resolve("origin/data"), rig.origin);
    Files.createSymbolicLink(home.resolve("handoff"), handoff);
    startPlugin();
    publish(handoff, "handoff");
    publish(mount, "cache", cacheAttributes);
    // A test that hangs on the mount cannot be interrupted, or even killed, until the connection is
    // aborted.
    var _ =
        watchdog.schedule(
            () -> {
              FuseMount.unmount(mount);
              return null;
            },
            4,
            TimeUnit.MINUTES);
  }

  static Proto sidecarLevel(String level) {
    return Proto.EMPTY.with(8, Proto.EMPTY.with(1, "sidecarLevel").with(2, level));
  }

  void startPlugin() throws IOException {
    metrics = new SimpleMeterRegistry();
    plugin = NodePlugin.start(new NodePlugin.Config("node1", root, kernelResends), metrics);
  }

  void stopPlugin() {
    plugin.close();
  }

  boolean pluginIsReady() {
    return plugin.isReady();
  }

  long attachments() {
    return (long) metrics.get("memlend.plugin.attachments").counter().count();
  }

  void awaitAttached() {
    await()
        .atMost(Duration.ofSeconds(30))
        .until(
            () ->
                metrics.get("memlend.plugin.volumes").tag("state", "served").gauge().value() == 1);
  }

  /** Call it before the first sidecar starts. */
  void launchSidecarsWith(Launcher other) throws IOException {
    launcher = other;
    Shell.run(rig.root, "chmod -R a+rX home; chmod 777 home/state");
    for (Path above = handoff.getParent(); !above.equals(rig.root); above = above.getParent()) {
      Shell.run(above, "chmod a+x .");
    }
  }

  void startSidecar(WritePolicy policy) throws IOException {
    sidecar =
        (successor != null ? successor : Server.sidecar(launcher, home, "memlend-data", policy))
            .start();
    // Made now: a child closes this process's files on the mount as it starts, which takes a
    // server.
    successor = Server.sidecar(launcher, home, "memlend-data", policy);
  }

  void signalSidecar(String signal) throws IOException {
    Shell.run(home, "kill -" + signal + " " + sidecar.pid());
  }

  void killSidecar() {
    sidecar.kill();
  }

  void publish(Path target, String role) {
    publish(target, role, role.equals("handoff") ? Proto.EMPTY.withFlag(6) : Proto.EMPTY);
  }

  void publish(Path target, String role, Proto flags) {
    call(
        "csi.v1.Node",
        "NodePublishVolume",
        flags
            .with(1, "id")
            .with(4, target.toString())
            .with(8, Proto.EMPTY.with(1, "role").with(2, role)));
  }

  void unpublish(Path target) {
    call(
        "csi.v1.Node", "NodeUnpublishVolume", Proto.EMPTY.with(1, "id").with(2, target.toString()));
  }

  Proto call(String service, String method, Proto request) {
    var channel =
        NettyChannelBuilder.forAddress(UnixDomainSocketAddress.of(socket))
            .channelType(NioDomainSocketChannel.class, UnixDomainSocketAddress.class)
            .eventLoopGroup(loop)
            .withOption(ChannelOption.SO_KEEPALIVE, null)
            .overrideAuthority("localhost")
            .usePlaintext()
            .build();
    try {
      return ClientCalls.blockingUnaryCall(
          channel,
          MethodDescriptor.newBuilder(Proto.MARSHALLER, Proto.MARSHALLER)
              .setType(MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(service + "/" + method)
              .build(),
          CallOptions.DEFAULT.withDeadlineAfter(60, TimeUnit.SECONDS),
          request);
    } finally {
      channel.shutdownNow();
    }
  }

  @Override
  public void close() throws IOException {
    unpublish(mount);
    unpublish(handoff);
    if (sidecar != null) {
      sidecar.kill();
      successor.kill();
    }
    plugin.close();
    watchdog.shutdownNow();
    var _ = loop.shutdownGracefully(0, 1, TimeUnit.SECONDS);
    rig.close();
  }
}
