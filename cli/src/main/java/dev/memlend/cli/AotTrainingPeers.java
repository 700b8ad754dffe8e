package dev.memlend.cli;

import dev.memlend.agent.StandaloneAgent;
import dev.memlend.client.StandaloneClaim;
import dev.memlend.operator.credentials.OperatorSecret;
import dev.memlend.operator.http.HttpException;
import dev.memlend.operator.http.Request;
import dev.memlend.operator.http.Response;
import dev.memlend.operator.http.Route;
import dev.memlend.operator.http.TlsServer;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.PlacementRequest;
import dev.memlend.protocol.Secret;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;

/**
 * An agent and a placement service on loopback, for the {@link AotTrainingRun}. They run until
 * killed.
 */
record AotTrainingPeers(Secret key, Endpoint agent) {
  private static final Endpoint ANY_PORT = new Endpoint("127.0.0.1", 0);

  /**
   * Takes the folder that the script has laid out, and adds {@code ca.pem} and then {@code url}.
   */
  public static void main(String[] args) throws IOException {
    var secret =
        OperatorSecret.complete(
            Map.of(), List.of(ANY_PORT.host()), Duration.ofDays(1), Instant.now());
    var registry = new SimpleMeterRegistry();
    var agent =
        StandaloneAgent.start(
            new StandaloneAgent.Config(ANY_PORT, 64 << 20, secret.issuer().verifyingKey()),
            registry);
    var peers = new AotTrainingPeers(secret.root(), agent.endpoint());
    var placements = new Route(PlacementRequest.PATH, 4 << 10, peers::answer);
    var server = TlsServer.start(ANY_PORT, secret::tls, List.of(placements), registry);
    Files.writeString(Path.of(args[0], "ca.pem"), secret.authorityPem());
    Files.writeString(Path.of(args[0], "url"), "https://" + ANY_PORT.host() + ":" + server.port());
  }

  private Response answer(Request request) throws HttpException {
    try {
      var asked = PlacementRequest.fromJson(request.body());
      var claim =
          StandaloneClaim.of(
              key, "volume", List.of(agent), Placement.Mode.SHARED, true, asked.holder());
      return asked.knownRevision() != null
          ? Response.noContent()
          : Response.json(
              new Placement(Placement.VERSION, "1", Map.of("volume", "volume"), claim).toJson());
    } catch (MalformedException e) {
      throw new HttpException(400, e.toString());
    }
  }
}
