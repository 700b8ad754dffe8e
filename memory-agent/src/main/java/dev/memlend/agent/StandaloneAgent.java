package dev.memlend.agent;

import dev.memlend.agent.headroom.Headroom;
import dev.memlend.agent.headroom.LendingSettings;
import dev.memlend.agent.store.PageStore;
import dev.memlend.agent.store.tenancy.Grants;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.VerifyingKey;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.util.List;

/** An agent outside Kubernetes. Every claim that its issuer vouches for shares what it lends. */
public final class StandaloneAgent extends Agent {
  /** It lends less than {@code lendBytes} while the machine or its cgroup cannot spare that. */
  public record Config(Endpoint listen, long lendBytes, VerifyingKey issuer) {
    public Config {
      if (lendBytes < PageStore.SEGMENT_BYTES || lendBytes > PageStore.MAX_BYTES) {
        throw new IllegalArgumentException(
            "cannot lend %d bytes: an agent lends from %dMi to %dGi"
                .formatted(lendBytes, PageStore.SEGMENT_BYTES >> 20, PageStore.MAX_BYTES >> 30));
      }
    }
  }

  private StandaloneAgent(Config config, Headroom headroom, MeterRegistry registry)
      throws IOException {
    super(config.listen(), null, headroom, LendingSettings.upTo(config.lendBytes()), registry);
    store().setGrants(Grants.SHARED);
    authenticator.setIssuers(List.of(config.issuer()));
  }

  public static StandaloneAgent start(Config config, MeterRegistry registry) throws IOException {
    return new StandaloneAgent(config, Headroom.ofMachine(Headroom.Roots.SYSTEM), registry);
  }

  public long lendableBytes() {
    return lender.offer().lendableBytes();
  }
}
