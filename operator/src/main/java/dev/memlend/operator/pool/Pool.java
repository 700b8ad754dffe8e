package dev.memlend.operator.pool;

import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheQuota;
import dev.memlend.crds.ClaimUsage;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/** The cluster at one moment. Nothing in it is changed afterwards, so any thread may read it. */
public final class Pool {
  static final String ZONE_LABEL = "topology.kubernetes.io/zone";

  private final Map<String, CacheClaim> claims = new HashMap<>();
  private final List<CacheQuota> quotas = new ArrayList<>();
  private final Map<String, MemoryDonor> donors = new HashMap<>();
  private final Map<String, LiveDonor> liveDonors = new TreeMap<>();
  private final Map<String, List<Holding>> holdings = new HashMap<>();
  private final List<Pod> agentsWithoutDonor = new ArrayList<>();
  private final List<Pod> workloads = new ArrayList<>();
  private final Map<String, String> nodeZones = new HashMap<>();

  /** By claim UID. */
  private final Map<String, Set<String>> claimZones = new HashMap<>();

  private final long lendableSlabs;

  /** Takes claims, quotas, donors, nodes and pods. A pod without a claim's label is an agent. */
  public Pool(List<? extends HasMetadata> resources) {
    var agents = new ArrayList<Pod>();
    for (HasMetadata resource : resources) {
      ObjectMeta metadata = resource.getMetadata();
      switch (resource) {
        case CacheClaim claim when !claim.isMarkedForDeletion() -> claims.put(keyOf(claim), claim);
        case CacheQuota quota -> quotas.add(quota);
        case MemoryDonor donor -> donors.put(metadata.getName(), donor);
        case Node _ ->
            nodeZones.put(metadata.getName(), metadata.getLabels().getOrDefault(ZONE_LABEL, ""));
        case Pod pod when !metadata.getLabels().containsKey(Api.CLAIM_LABEL) -> agents.add(pod);
        case Pod pod when isUnfinished(pod) -> workloads.add(pod);
        default -> {}
      }
    }
    agents.forEach(this::addAgent);
    liveDonors.values().forEach(this::addHoldings);
    workloads.forEach(this::addZone);
    claimZones.replaceAll((_, zones) -> Set.copyOf(zones));
    lendableSlabs = liveDonors.values().stream().mapToLong(LiveDonor::capacitySlabs).sum();
  }

  private static boolean isUnfinished(Pod pod) {
    String phase = pod.getStatus().getPhase();
    return !"Succeeded".equals(phase) && !"Failed".equals(phase);
  }

  private void addAgent(Pod agent) {
    String node = agent.getSpec().getNodeName();
    // A deleted node's pods and donor linger until they are collected.
    if (node == null || !nodeZones.containsKey(node)) {
      return;
    }
    MemoryDonor donor = donors.get(node);
    if (donor == null) {
      agentsWithoutDonor.add(agent);
    } else {
      LiveDonor.of(donor, agent).ifPresent(live -> liveDonors.put(node, live));
    }
  }

  private void addHoldings(LiveDonor donor) {
    var reported = new HashMap<String, ClaimUsage>();
    donor.resource().getStatus().usage().forEach(usage -> reported.put(usage.uid(), usage));
    for (Grant grant : donor.resource().getSpec().grants()) {
      ClaimUsage usage =
          reported.computeIfAbsent(grant.uid(), uid -> new ClaimUsage(uid, 0, 0, 0, 0, true));
      holdings
          .computeIfAbsent(grant.uid(), _ -> new ArrayList<>())
          .add(new Holding(donor, grant.slabs(), usage));
    }
  }

  private void addZone(Pod workload) {
    String zone = nodeZones.getOrDefault(workload.getSpec().getNodeName(), "");
    if (!zone.isEmpty()) {
      ObjectMeta metadata = workload.getMetadata();
      claim(metadata.getNamespace(), metadata.getLabels().getOrDefault(Api.CLAIM_LABEL, ""))
          .ifPresent(
              claim ->
                  claimZones
                      .computeIfAbsent(claim.getMetadata().getUid(), _ -> new HashSet<>())
                      .add(zone));
    }
  }

  /** The claim as {@code namespace/name}. */
  public static String keyOf(CacheClaim claim) {
    return key(claim.getMetadata().getNamespace(), claim.getMetadata().getName());
  }

  private static String key(String namespace, String name) {
    return namespace + "/" + name;
  }

  public Collection<CacheClaim> claims() {
    return Collections.unmodifiableCollection(claims.values());
  }

  public Optional<CacheClaim> claim(String namespace, String name) {
    return Optional.ofNullable(claims.get(key(namespace, name)));
  }

  public List<CacheQuota> quotas() {
    return Collections.unmodifiableList(quotas);
  }

  public Map<String, MemoryDonor> donors() {
    return Collections.unmodifiableMap(donors);
  }

  public Collection<LiveDonor> liveDonors() {
    return Collections.unmodifiableCollection(liveDonors.values());
  }

  /** In the order of the donors' names. */
  public List<Holding> holdingsOf(CacheClaim claim) {
    return Collections.unmodifiableList(
        holdings.getOrDefault(claim.getMetadata().getUid(), List.of()));
  }

  /** Empty if the node has none. */
  public String zoneOf(String node) {
    return nodeZones.getOrDefault(node, "");
  }

  /** Where the claim's pods run. */
  public Set<String> zonesOf(CacheClaim claim) {
    return claimZones.getOrDefault(claim.getMetadata().getUid(), Set.of());
  }

  public long lendableSlabs() {
    return lendableSlabs;
  }

  public long grantedSlabs() {
    return holdings.values().stream().flatMap(List::stream).mapToLong(Holding::slabs).sum();
  }

  public List<Pod> agentsWithoutDonor() {
    return Collections.unmodifiableList(agentsWithoutDonor);
  }

  /** The pods with a claim's label that have not finished. */
  public List<Pod> workloads() {
    return Collections.unmodifiableList(workloads);
  }
}
