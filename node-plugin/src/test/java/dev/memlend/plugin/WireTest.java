package dev.memlend.plugin;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.grpc.CallOptions;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import io.grpc.StatusRuntimeException;
import io.grpc.netty.NettyChannelBuilder;
import io.grpc.stub.ClientCalls;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioDomainSocketChannel;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Calls the plugin with literal bytes, so that a wrong name or number in a {@code .proto} file
 * fails. A string field is its number times 8 plus 2, then its length, then its text.
 */
class WireTest {
  private static final String PUBLISH = "csi.v1.Node/NodePublishVolume";
  private static final String UNPUBLISH = "csi.v1.Node/NodeUnpublishVolume";
  private static final String NOTIFY = "pluginregistration.Registration/NotifyRegistrationStatus";
  private static final String VOLUME_ID = "\012\002id";
  private static final String TARGET_PATH = "\042\004/etc";
  private static final String READ_ONLY = "\060\001";
  private static final String ROLE_HANDOFF = "\102\017" + "\012\004role" + "\022\007handoff";

  private static final MethodDescriptor.Marshaller<String> BYTES =
      new MethodDescriptor.Marshaller<>() {
        @Override
        public InputStream stream(String bytes) {
          return new ByteArrayInputStream(bytes.getBytes(ISO_8859_1));
        }

        @Override
        public String parse(InputStream stream) {
          try {
            return new String(stream.readAllBytes(), ISO_8859_1);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        }
      };

  @TempDir Path kubelet;
  private final EventLoopGroup loop = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
  private Path socket;
  private NodePlugin plugin;
  private ManagedChannel channel;

  @BeforeEach
  void start() throws IOException {
    socket = Files.createDirectory(kubelet.resolve("plugins_registry")).resolve("memlend.dev.sock");
    plugin = NodePlugin.start(new NodePlugin.Config("node1", kubelet), new SimpleMeterRegistry());
    channel =
        NettyChannelBuilder.forAddress(UnixDomainSocketAddress.of(socket))
            .channelType(NioDomainSocketChannel.class, UnixDomainSocketAddress.class)
            .eventLoopGroup(loop)
            .withOption(ChannelOption.SO_KEEPALIVE, null)
            .overrideAuthority("localhost")
            .usePlaintext()
            .build();
  }

  @AfterEach
  void stop() {
    channel.shutdownNow();
    plugin.close();
    var _ = loop.shutdownGracefully(0, 1, TimeUnit.SECONDS);
  }

  @Test
  void itDescribesItself() {
    assertThat(call("pluginregistration.Registration/GetInfo", ""))
        .isEqualTo(
            "\012\011CSIPlugin"
                + "\022\013memlend.dev"
                + "\032"
                + withLength(socket)
                + "\042\0051.0.0");
    assertThat(call("csi.v1.Identity/GetPluginInfo", "")).startsWith("\012\013memlend.dev\022");
    assertThat(call("csi.v1.Node/NodeGetInfo", "")).isEqualTo("\012\005node1");
    assertThat(call("csi.v1.Identity/GetPluginCapabilities", "")).isEmpty();
    assertThat(call("csi.v1.Identity/Probe", "")).isEmpty();
    assertThat(call("csi.v1.Node/NodeGetCapabilities", "")).isEmpty();
  }

  @Test
  void itIsReadyWhileKubeletAcceptsIt() {
    call(NOTIFY, "\010\001");
    assertThat(plugin.isReady()).isTrue();
    call(NOTIFY, "\022\002no");
    assertThat(plugin.isReady()).isFalse();
  }

  @Test
  void itReadsEachFieldOfAPublish() {
    assertThatThrownBy(() -> call(PUBLISH, VOLUME_ID + TARGET_PATH + ROLE_HANDOFF))
        .hasMessage("INVALID_ARGUMENT: a volume with the role handoff needs readOnly: true");
    assertThatThrownBy(() -> call(PUBLISH, VOLUME_ID + TARGET_PATH + READ_ONLY + ROLE_HANDOFF))
        .hasMessageStartingWith("INVALID_ARGUMENT: /etc is not a pod's volume");
  }

  @Test
  void anUnpublishRemovesItsTarget() throws IOException {
    Path target =
        Files.createDirectories(kubelet.resolve("pods/0/volumes/kubernetes.io~csi/v/mount"));
    assertThat(call(UNPUBLISH, VOLUME_ID + "\022" + withLength(target))).isEmpty();
    assertThat(target).doesNotExist();
  }

  @Test
  void aRequestThatIsCutShortIsRefused() {
    assertThatThrownBy(() -> call(PUBLISH, "\042\100/etc"))
        .isInstanceOf(StatusRuntimeException.class);
    assertThat(call("csi.v1.Identity/Probe", "")).isEmpty();
  }

  private static String withLength(Path path) {
    int length = path.toString().length();
    return (length < 128 ? "" + (char) length : "" + (char) (length | 128) + (char) (length >> 7))
        + path;
  }

  private String call(String method, String request) {
    return ClientCalls.blockingUnaryCall(
        channel,
        MethodDescriptor.newBuilder(BYTES, BYTES)
            .setType(MethodDescriptor.MethodType.UNARY)
            .setFullMethodName(method)
            .build(),
        CallOptions.DEFAULT.withDeadlineAfter(60, TimeUnit.SECONDS),
        request);
  }
}
