package dev.memlend.agent;

import dev.memlend.agent.headroom.Headroom;
import dev.memlend.agent.headroom.LendingSettings;
import dev.memlend.agent.store.tenancy.ClaimGrant;
import dev.memlend.agent.store.tenancy.Grants;
import dev.memlend.crds.DonorSpec;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Sizes;
import dev.memlend.protocol.Backoff;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.VerifyingKey;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.ConfigBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The agent on a Kubernetes node. It follows the MemoryDonor that has its node's name, and reports
 * in that donor's status. While the API server is away, the last spec holds.
 */
public final class NodeAgent extends Agent {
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
  private final DonorLink link;

  /** It closes the client. It lends nothing until it has seen its donor. */
  NodeAgent(
      Config config,
      Headroom headroom,
      KubernetesClient client,
      Backoff pauses,
      MeterRegistry registry)
      throws IOException {
    var nothing = new LendingSettings(0, config.reserveBytes(), OptionalLong.empty());
    super(config.listen(), config.node(), headroom, nothing, registry);
    this.config = config;
    link = new DonorLink(client, config.node(), this, pauses);
    link.start();
  }

  public static NodeAgent start(Config config, MeterRegistry registry) throws IOException {
    var headroom = Headroom.ofNode(Headroom.Roots.SYSTEM, config.cgroupRoot());
    var client = DonorLink.clientFor(new ConfigBuilder());
    try {
      var agent = new NodeAgent(config, headroom, client, DonorLink.PAUSES, registry);
      HeapTrimmer.startForAgent();
      return agent;
    } catch (IOException e) {
      client.close();
      throw e;
    }
  }

  @Override
  public void close() {
    link.close();
    super.close();
  }

  AgentSnapshot snapshot() {
    var advertised = new Endpoint(config.advertiseHost(), endpoint().port());
    return new AgentSnapshot(advertised, lender.offer(), store().lentBytes(), store().usage());
  }

  /** Puts a donor's spec in force, or with null the lack of one. */
  void apply(@Nullable MemoryDonor donor, long nodeCapacityBytes) {
    if (donor == null) {
      // The issuers stay, so that clients see misses, not denials, until the donor is back.
      store().setGrants(Grants.NONE);
      return;
    }
    var spec = donor.getSpec();
    var granted = new HashMap<ClaimId, ClaimGrant>();
    for (var grant : spec.grants()) {
      long bytes = grant.slabs() * Sizes.SLAB_BYTES;
      long floorBytes = grant.floorSlabs() * Sizes.SLAB_BYTES;
      granted.put(ClaimId.parse(grant.uid()), new ClaimGrant(bytes, floorBytes, grant.priority()));
    }
    store().setGrants(Grants.only(granted));
    long maxLend =
        spec.paused() ? 0 : bytesOr(spec.maxLend(), config.maxLendBytes()).orElse(Long.MAX_VALUE);
    var reserve = bytesOr(spec.reserve(), config.reserveBytes());
    lender.setSettings(new LendingSettings(maxLend, reserve, OptionalLong.of(nodeCapacityBytes)));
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
