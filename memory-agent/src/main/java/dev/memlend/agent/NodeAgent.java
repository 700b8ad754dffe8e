package dev.memlend.agent;

import dev.memlend.agent.headroom.Headroom;
import dev.memlend.agent.headroom.LendingSettings;
import dev.memlend.agent.server.Authenticator;
import dev.memlend.agent.store.PageStore;
import dev.memlend.agent.store.tenancy.ClaimGrant;
import dev.memlend.agent.store.tenancy.Grants;
import dev.memlend.crds.DonorSpec;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Sizes;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.VerifyingKey;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.ConfigBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.OptionalLong;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The agent on a Kubernetes node. It follows the MemoryDonor that has its node's name, and reports
 * in that donor's status. While the API server is away, the last orders hold.
 */
public final class NodeAgent implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(NodeAgent.class);

  /**
   * How to run. A donor's spec overrides the two sizes.
   *
   * @param advertiseHost the address at which pods reach this agent
   * @param cgroupRoot where the node's /sys/fs/cgroup is mounted
   */
  public record Config(
      String node,
      Endpoint listen,
      String advertiseHost,
      Path cgroupRoot,
      OptionalLong reserveBytes,
      OptionalLong maxLendBytes) {
    public Config {
      if (node.isBlank()) {
        throw new IllegalArgumentException("the node's name is empty");
      }
      // The operator reads the endpoint back from text.
      Endpoint.parse(new Endpoint(advertiseHost, listen.port()).toString());
    }
  }

  private final Config config;
  private final Authenticator authenticator;
  private final Agent agent;
  private final DonorLink link;

  private NodeAgent(
      Config config, Authenticator authenticator, Agent agent, KubernetesClient client) {
    this.config = config;
    this.authenticator = authenticator;
    this.agent = agent;
    var endpoint = new Endpoint(config.advertiseHost(), agent.server().endpoint().port());
    link =
        new DonorLink(
            client,
            config.node(),
            this::apply,
            () ->
                new AgentSnapshot(
                    endpoint,
                    agent.lender().offer(),
                    agent.store().lentBytes(),
                    agent.store().usage()));
  }

  public static NodeAgent start(Config config, MeterRegistry registry) throws IOException {
    HeapTrimmer.start();
    return start(
        config, registry, Headroom.Roots.SYSTEM, () -> DonorLink.clientFor(new ConfigBuilder()));
  }

  static NodeAgent start(
      Config config,
      MeterRegistry registry,
      Headroom.Roots roots,
      Supplier<KubernetesClient> client)
      throws IOException {
    var headroom = Headroom.ofNode(roots, config.cgroupRoot());
    var authenticator = new Authenticator(config.node(), InstantSource.system());
    var untilFirstSpec = new LendingSettings(0, config.reserveBytes(), OptionalLong.empty());
    var agent = Agent.start(config.listen(), authenticator, headroom, untilFirstSpec, registry);
    try {
      var started = new NodeAgent(config, authenticator, agent, client.get());
      started.link.start();
      return started;
    } catch (RuntimeException e) {
      agent.close();
      throw e;
    }
  }

  /** With the port that was bound. */
  public Endpoint endpoint() {
    return agent.server().endpoint();
  }

  public PageStore store() {
    return agent.store();
  }

  public boolean isReady() {
    return agent.server().isListening();
  }

  @Override
  public void close() {
    link.close();
    agent.close();
  }

  private void apply(@Nullable MemoryDonor donor, long nodeCapacityBytes) {
    if (donor == null) {
      // The issuers stay, so that clients see misses, not denials, until the donor is back.
      agent.store().setGrants(Grants.NONE);
      return;
    }
    var spec = donor.getSpec();
    var granted = new HashMap<ClaimId, ClaimGrant>();
    for (var grant : spec.grants()) {
      granted.put(
          ClaimId.parse(grant.uid()),
          new ClaimGrant(
              grant.slabs() * Sizes.SLAB_BYTES,
              grant.floorSlabs() * Sizes.SLAB_BYTES,
              grant.priority()));
    }
    agent.store().setGrants(Grants.only(granted));
    long maxLend =
        spec.paused() ? 0 : bytesOr(spec.maxLend(), config.maxLendBytes()).orElse(Long.MAX_VALUE);
    var reserve = bytesOr(spec.reserve(), config.reserveBytes());
    agent
        .lender()
        .setSettings(new LendingSettings(maxLend, reserve, OptionalLong.of(nodeCapacityBytes)));
    authenticator.setIssuers(issuersOf(spec));
  }

  private static OptionalLong bytesOr(@Nullable Quantity size, OptionalLong fallback) {
    return size == null ? fallback : OptionalLong.of(Sizes.bytes(size));
  }

  private static List<VerifyingKey> issuersOf(DonorSpec spec) {
    var keys = new ArrayList<VerifyingKey>();
    for (int i = 0; i < spec.issuerKeys().size(); i++) {
      try {
        keys.add(VerifyingKey.parse(spec.issuerKeys().get(i)));
      } catch (IllegalArgumentException e) {
        LOG.warn("Ignoring spec.issuerKeys[{}]: {}", i, e.getMessage());
      }
    }
    return keys;
  }
}
