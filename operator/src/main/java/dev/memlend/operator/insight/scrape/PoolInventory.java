package dev.memlend.operator.insight.scrape;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.pool.ClaimRef;
import dev.memlend.operator.pool.Holding;
import dev.memlend.operator.pool.LiveDonor;
import dev.memlend.operator.pool.PodClaims;
import dev.memlend.operator.pool.PodQueries;
import dev.memlend.operator.pool.Pool;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.protocol.AgentReport;
import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodCondition;
import java.lang.ref.WeakReference;
import java.net.URLEncoder;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Takes the inventory of a cluster. */
public final class PoolInventory implements Supplier<Inventory> {
  /** The chart must agree. */
  private static final int AGENT_METRICS_PORT = 9740;

  private record Taken(Pool pool, Inventory inventory) {}

  private final Supplier<Pool> pool;
  private final Supplier<List<Inventory.Problem>> problems;

  /** Weak, so that an unwatched operator keeps no old pool. */
  private WeakReference<Taken> last = new WeakReference<>(null);

  public PoolInventory(Supplier<Pool> pool, Supplier<List<Inventory.Problem>> problems) {
    this.problems = problems;
    this.pool = pool;
  }

  /** It is taken once for each pool, however many ask. */
  @Override
  public synchronized Inventory get() {
    Pool current = pool.get();
    Taken taken = last.get();
    if (taken == null || !taken.pool.equals(current)) {
      taken = new Taken(current, of(current));
      last = new WeakReference<>(taken);
    }
    return new Inventory(taken.inventory.nodes(), taken.inventory.claims(), problems.get());
  }

  private static Inventory of(Pool pool) {
    var live = new HashMap<String, LiveDonor>();
    pool.liveDonors().forEach(donor -> live.put(donor.name(), donor));
    var nodes = new HashMap<String, Inventory.Node>();
    pool.donors()
        .forEach(
            (name, donor) -> nodes.put(name, nodeOf(donor, live.get(name), pool.agentsOn(name))));
    var warmups =
        pool.warmups().stream()
            .collect(
                Collectors.groupingBy(
                    each ->
                        new ClaimRef(each.getMetadata().getNamespace(), each.getSpec().claim())));
    var claims = new ArrayList<Inventory.Claim>();
    for (CacheClaim claim : pool.claims()) {
      var shares = new ArrayList<Inventory.Share>();
      for (Holding held : pool.holdingsOf(claim)) {
        var node = requireNonNull(nodes.get(held.donor().name()));
        shares.add(new Inventory.Share(node, held.slabs() * Sizes.SLAB_BYTES, held.usedBytes()));
      }
      var ref = ClaimRef.to(claim);
      var pods =
          pool.podsOf(claim).stream()
              .filter(pod -> !PodQueries.isWarming(pod))
              .map(pod -> workloadOf(pod, ref))
              .toList();
      claims.add(
          claimOf(claim, shares, pods, ClaimPast.of(claim, warmups.getOrDefault(ref, List.of()))));
    }
    return new Inventory(List.copyOf(nodes.values()), claims);
  }

  private static Inventory.Node nodeOf(
      MemoryDonor donor, @Nullable LiveDonor live, List<Pod> agents) {
    String uid = donor.getMetadata().getUid();
    String name = donor.getMetadata().getName();
    if (live == null) {
      var since =
          agents.stream()
              .flatMap(pod -> pod.getStatus().getConditions().stream())
              .filter(each -> "Ready".equals(each.getType()) && !"True".equals(each.getStatus()))
              .map(PodCondition::getLastTransitionTime);
      return Inventory.Node.down(uid, name, earliest(since));
    }
    if (live.state() == NodeFigures.State.DOWN) {
      return Inventory.Node.down(
          uid,
          name,
          earliest(donor.getStatus().conditions().stream().map(Condition::getLastTransitionTime)));
    }
    List<Grant> grants = donor.getSpec().grants();
    return new Inventory.Node(
        uid,
        name,
        live.state(),
        live.capacitySlabs() * Sizes.SLAB_BYTES,
        Sizes.bytes(donor.getStatus().lent()),
        grants.stream().mapToLong(Grant::slabs).sum() * Sizes.SLAB_BYTES,
        grants.size(),
        new Endpoint(live.endpoint().host(), AGENT_METRICS_PORT),
        null);
  }

  private static @Nullable Long earliest(Stream<String> times) {
    return times
        .filter(Objects::nonNull)
        .map(time -> Instant.parse(time).toEpochMilli())
        .min(Long::compare)
        .orElse(null);
  }

  private static Inventory.Claim claimOf(
      CacheClaim claim,
      List<Inventory.Share> shares,
      List<Inventory.Workload> pods,
      Inventory.Past past) {
    var metadata = claim.getMetadata();
    List<Condition> conditions =
        claim.getStatus() == null ? List.of() : claim.getStatus().conditions();
    return new Inventory.Claim(
        metadata.getUid(),
        AgentReport.keyOf(ClaimId.parse(metadata.getUid())),
        metadata.getNamespace(),
        metadata.getName(),
        Sizes.bytes(claim.getSpec().size()),
        conditions.stream()
            .filter(condition -> "Ready".equals(condition.getType()))
            .map(Condition::getMessage)
            .findFirst()
            .orElse("The operator has not planned for the claim yet."),
        shares,
        pods,
        claim.getSpec().singleWriter(),
        !claim.getSpec().revisionOrEmpty().isEmpty(),
        claim.getSpec().bypass(),
        past,
        /* isDemo= */ false);
  }

  private static Inventory.Workload workloadOf(Pod pod, ClaimRef claim) {
    Optional<Container> sidecar = PodQueries.sidecarOf(pod);
    String address = pod.getStatus().getPodIP();
    // Where the sidecar declares no port, that number is the app's or the node's.
    Endpoint metrics =
        sidecar.stream()
            .flatMap(container -> container.getPorts().stream())
            .filter(port -> address != null && "memlend-metrics".equals(port.getName()))
            // The savings of one that has ended are in the claim's status.
            .filter(_ -> PodQueries.terminationMessageOf(pod).isEmpty())
            .map(port -> new Endpoint(address, port.getContainerPort()))
            .findFirst()
            .orElse(null);
    var metadata = pod.getMetadata();
    var named = PodClaims.of(pod);
    String caches = URLEncoder.encode(String.join(",", named.cachesOf(claim)), UTF_8);
    String query =
        named.all().equals(List.of(claim)) ? "" : "?" + CacheStats.CACHE_LABEL + "=" + caches;
    return new Inventory.Workload(
        metadata.getUid(),
        metadata.getName(),
        sidecar.isPresent(),
        metrics,
        PodQueries.workloadOf(pod),
        CacheStats.PATH + query);
  }
}
