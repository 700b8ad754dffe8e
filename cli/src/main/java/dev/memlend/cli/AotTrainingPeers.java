package dev.memlend.cli;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpsConfigurator;
import com.sun.net.httpserver.HttpsServer;
import dev.memlend.agent.StandaloneAgent;
import dev.memlend.client.StandaloneClaim;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.PlacementRequest;
import dev.memlend.protocol.Secret;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;

/**
 * An agent and a placement service on loopback, for the {@link AotTrainingRun}. They run until
 * killed.
 */
final class AotTrainingPeers {
  private static final String HOST = "127.0.0.1";

  /** Of a key that lasts for one build. */
  private static final String PASSWORD = "rehearsal";

  private AotTrainingPeers() {}

  /**
   * Takes the folder that the script has laid out, and adds {@code ca.pem} and then {@code url}.
   */
  public static void main(String[] args) throws IOException, GeneralSecurityException {
    Path folder = Path.of(args[0]);
    var secret = Secret.generate();
    var agent =
        StandaloneAgent.start(
            new StandaloneAgent.Config(
                new Endpoint(HOST, 0), 64 << 20, secret.issuerKey().verifyingKey()),
            new SimpleMeterRegistry());
    var keys = KeyStore.getInstance(folder.resolve("tls.p12").toFile(), PASSWORD.toCharArray());
    var server = HttpsServer.create(new InetSocketAddress(InetAddress.ofLiteral(HOST), 0), 0);
    server.setHttpsConfigurator(new HttpsConfigurator(tlsWith(keys)));
    server.createContext(
        PlacementRequest.PATH, exchange -> answer(exchange, secret, agent.endpoint()));
    server.start();
    byte[] certificate = keys.getCertificate(keys.aliases().nextElement()).getEncoded();
    Files.writeString(
        folder.resolve("ca.pem"),
        "-----BEGIN CERTIFICATE-----\n%s\n-----END CERTIFICATE-----\n"
            .formatted(Base64.getMimeEncoder().encodeToString(certificate)));
    Files.writeString(
        folder.resolve("url"), "https://" + HOST + ":" + server.getAddress().getPort());
  }

  private static SSLContext tlsWith(KeyStore keys) throws GeneralSecurityException {
    var managers = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
    managers.init(keys, PASSWORD.toCharArray());
    var tls = SSLContext.getInstance("TLS");
    tls.init(managers.getKeyManagers(), null, null);
    return tls;
  }

  private static void answer(HttpExchange exchange, Secret secret, Endpoint agent)
      throws IOException {
    try (exchange) {
      var request = PlacementRequest.fromJson(exchange.getRequestBody().readAllBytes());
      if (request.knownRevision() != null) {
        exchange.sendResponseHeaders(204, -1);
        return;
      }
      var claim =
          StandaloneClaim.of(
              secret, "volume", List.of(agent), Placement.Mode.SHARED, true, request.holder());
      byte[] body =
          new Placement(Placement.VERSION, "1", Map.of("volume", "volume"), claim).toJson();
      exchange.sendResponseHeaders(200, body.length);
      exchange.getResponseBody().write(body);
    }
  }
}
