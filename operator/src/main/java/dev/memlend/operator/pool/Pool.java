package dev.memlend.operator.pool;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;

/** The cluster at one moment. Nothing in it is changed afterwards, so any thread may read it. */
public final class Pool {
  static final String ZONE_LABEL = "topology.kubernetes.io/zone";

  private final List<Pod> workloads;
  private final Map<String, CacheClaim> claims = new HashMap<>();
  private final SortedMap<String, MemoryDonor> donors = new TreeMap<>();
  private final SortedMap<String, LiveDonor> liveDonors = new TreeMap<>();
  private final Map<String, List<Holding>> holdings = new HashMap<>();
  private final List<Pod> agentsWithoutDonor = new ArrayList<>();

  public Pool(
      List<CacheClaim> allClaims,
      List<MemoryDonor> allDonors,
      List<Pod> agents,
      List<Pod> labelledPods) {
    workloads = labelledPods.stream().filter(Pool::isUnfinished).toList();
    for (CacheClaim claim : allClaims) {
      if (!claim.isMarkedForDeletion()) {
        claims.put(keyOf(claim), claim);
      }
    }
    allDonors.forEach(donor -> donors.put(donor.getMetadata().getName(), donor));
    for (Pod agent : agents) {
      String node = agent.getSpec().getNodeName();
      if (node == null) {
        continue;
      }
      MemoryDonor donor = donors.get(node);
      if (donor == null) {
        agentsWithoutDonor.add(agent);
      } else {
        LiveDonor.of(donor, agent).ifPresent(live -> liveDonors.put(node, live));
      }
    }
    for (LiveDonor donor : liveDonors.values()) {
      for (Grant grant : donor.resource().getSpec().grants()) {
        holdings
            .computeIfAbsent(grant.uid(), _ -> new ArrayList<>())
            .add(new Holding(donor, grant.slabs()));
      }
    }
  }

  /** The claim as {@code namespace/name}. */
  public static String keyOf(CacheClaim claim) {
    return key(claim.getMetadata().getNamespace(), claim.getMetadata().getName());
  }

  private static boolean isUnfinished(Pod pod) {
    String phase = pod.getStatus().getPhase();
    return !"Succeeded".equals(phase) && !"Failed".equals(phase);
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

  public long lendableSlabs() {
    return liveDonors.values().stream().mapToLong(LiveDonor::capacitySlabs).sum();
  }

  public long grantedSlabs() {
    return holdings.values().stream().flatMap(List::stream).mapToLong(Holding::slabs).sum();
  }

  public List<Pod> agentsWithoutDonor() {
    return Collections.unmodifiableList(agentsWithoutDonor);
  }

  /** The pods with a claim's label that have not finished. */
  public List<Pod> workloads() {
    return workloads;
  }
}
