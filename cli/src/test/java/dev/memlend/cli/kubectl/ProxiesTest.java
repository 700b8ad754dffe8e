package dev.memlend.cli.kubectl;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.ConfigBuilder;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import picocli.CommandLine;

class ProxiesTest {
  @AfterEach
  void forgetTheKubeconfig() {
    System.clearProperty("kubeconfig");
  }

  @Test
  void anHttpProxyOfTheKubeconfigCarriesHttpsToo(@TempDir Path home) throws Exception {
    try (var proxy = new ServerSocket(0, 8, InetAddress.ofLiteral("127.0.0.1"))) {
      proxy.setSoTimeout(60_000);
      Path file =
          Files.writeString(
              home.resolve("config"),
              """
              current-context: here
              contexts: [{name: here, context: {cluster: one}}]
              clusters: [{name: one, cluster: {server: "https://127.0.0.1:1", proxy-url: "http://127.0.0.1:%d"}}]
              """
                  .formatted(proxy.getLocalPort()));
      var flags = CommandLine.populateCommand(new KubeFlags(), "--kubeconfig=" + file);
      var request = new FutureTask<>(() -> flags.use(client -> client.nodes().list()));
      Thread.ofVirtual().start(request);

      try (var connection = proxy.accept()) {
        assertThat(new String(connection.getInputStream().readNBytes(19), ISO_8859_1))
            .isEqualTo("CONNECT 127.0.0.1:1");
      } finally {
        request.cancel(true);
      }
    }
  }

  @Test
  void entriesOfNoProxyThatOtherToolsTakeAreNoError() {
    var config = withNoProxy("*.corp", " 10.0.0.0/8", "", "[::1]", "my_host");
    assertThat(config.getNoProxy()).containsExactly(".corp", "10.0.0.0/8");
    assertThat(config.getHttpsProxy()).isNotNull();
    assertThat(withNoProxy("*").getHttpsProxy()).isNull();
  }

  private static Config withNoProxy(String... entries) {
    var config =
        new ConfigBuilder(Config.empty())
            .withHttpsProxy("http://127.0.0.1:1")
            .withNoProxy(entries)
            .build();
    Proxies.adjust(config);
    return config;
  }
}
