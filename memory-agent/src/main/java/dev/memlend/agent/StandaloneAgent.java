package dev.memlend.agent;

import dev.memlend.agent.headroom.Headroom;
import dev.memlend.agent.headroom.LendingSettings;
import dev.memlend.agent.server.Authenticator;
import dev.memlend.agent.store.PageStore;
import dev.memlend.agent.store.tenancy.Grants;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.VerifyingKey;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.time.InstantSource;
import java.util.List;

/** An agent outside Kubernetes. Every claim that its issuer vouches for shares what it lends. */
public final class StandaloneAgent implements AutoCloseable {
  /**
   * How to run.
   *
   * @param lendBytes the most to lend; it lends less while the machine or its cgroup cannot spare
   *     that
   */
  public record Config(Endpoint listen, long lendBytes, VerifyingKey issuer) {
    public Config {
      if (lendBytes < PageStore.SEGMENT_BYTES || lendBytes > PageStore.MAX_BYTES) {
        throw new IllegalArgumentException(
            "cannot lend %d bytes: an agent lends from %dMi to %dGi"
                .formatted(lendBytes, PageStore.SEGMENT_BYTES >> 20, PageStore.MAX_BYTES >> 30));
      }
    }
  }

  private final Agent agent;

  private StandaloneAgent(Agent agent) {
    this.agent = agent;
  }

  public static StandaloneAgent start(Config config, MeterRegistry registry) throws IOException {
    var authenticator = new Authenticator(null, InstantSource.system());
    var headroom = Headroom.ofMachine(Headroom.Roots.SYSTEM);
    authenticator.setIssuers(List.of(config.issuer()));
    var agent =
        Agent.start(
            config.listen(),
            authenticator,
            headroom,
            LendingSettings.upTo(config.lendBytes()),
            registry);
    agent.store().setGrants(Grants.SHARED);
    return new StandaloneAgent(agent);
  }

  /** With the port that was bound. */
  public Endpoint endpoint() {
    return agent.server().endpoint();
  }

  public long lendableBytes() {
    return agent.lender().offer().lendableBytes();
  }

  public PageStore store() {
    return agent.store();
  }

  public boolean isReady() {
    return agent.server().isListening();
  }

  @Override
  public void close() {
    agent.close();
  }
}
