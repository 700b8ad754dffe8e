package dev.memlend.e2e.wire;

import dev.memlend.agent.WireClient;
import dev.memlend.agent.server.Authenticator;
import dev.memlend.agent.server.ConnectionLimits;
import dev.memlend.agent.server.PageServer;
import dev.memlend.agent.store.PageStore;
import dev.memlend.agent.store.tenancy.ClaimGrant;
import dev.memlend.agent.store.tenancy.Grants;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** A real server and store on loopback, named and trusting as {@link WireClient} expects. */
public final class TestAgent implements AutoCloseable {
  private static final long BYTES = 64 << 20;

  final AtomicReference<Instant> now = new AtomicReference<>(Instant.ofEpochSecond(1000));
  final Authenticator authenticator = new Authenticator(WireClient.NODE, now::get);
  private final PageStore store;
  private final PageServer server;

  public TestAgent() {
    try {
      var registry = new SimpleMeterRegistry();
      store = new PageStore(BYTES, registry);
      store.setLimit(BYTES);
      grant(WireClient.CLAIM);
      authenticator.setIssuers(List.of(WireClient.ISSUER.verifyingKey()));
      server =
          new PageServer(
              new Endpoint("127.0.0.1", 0),
              store,
              authenticator,
              ConnectionLimits.DEFAULT,
              registry);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public Endpoint endpoint() {
    return server.endpoint();
  }

  /** To these claims and no others. */
  void grant(ClaimId... claims) {
    store.setGrants(
        Grants.only(
            Stream.of(claims)
                .collect(Collectors.toMap(claim -> claim, _ -> ClaimGrant.upTo(BYTES / 2)))));
  }

  @Override
  public void close() {
    server.close();
    store.close();
  }
}
