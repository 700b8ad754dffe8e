package dev.memlend.operator.pool;

import dev.memlend.crds.Api;
import dev.memlend.crds.ClaimUsage;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;

/** The donors and agents of a {@link Pool}. Making one looks only at the nodes that changed. */
final class DonorIndex {
  final Map<String, MemoryDonor> resources = new HashMap<>();
  final Map<String, LiveDonor> live;
  final Map<String, List<Pod>> agentsWithoutDonor = new HashMap<>();

  /** By claim UID. */
  final CopyOnWriteMultimap<Holding> holdings;

  /** The nodes whose zone is not what it was in the index before. */
  final Set<String> rezoned = new HashSet<>();

  private final Map<String, NodeInfo> nodeInfos = new HashMap<>();

  /** By node. */
  final CopyOnWriteMultimap<Pod> agents;

  DonorIndex() {
    live = new TreeMap<>();
    holdings = new CopyOnWriteMultimap<>();
    agents = new CopyOnWriteMultimap<>();
  }

  DonorIndex(DonorIndex before, ResourceDiff changes) {
    resources.putAll(before.resources);
    live = new TreeMap<>();
    live.putAll(before.live);
    agentsWithoutDonor.putAll(before.agentsWithoutDonor);
    holdings = new CopyOnWriteMultimap<>(before.holdings);
    nodeInfos.putAll(before.nodeInfos);
    agents = new CopyOnWriteMultimap<>(before.agents);

    for (String node : apply(changes)) {
      if (!zoneOf(node).equals(before.zoneOf(node))) {
        rezoned.add(node);
      }
      reindex(node);
    }
    holdings.freeze(Comparator.comparing(holding -> holding.donor().name()));
  }

  String zoneOf(String node) {
    NodeInfo info = nodeInfos.get(node);
    return info == null ? "" : info.zone();
  }

  /** Returns the nodes that the changes concern. */
  private Set<String> apply(ResourceDiff changes) {
    changes.removed(Node.class).forEach(node -> nodeInfos.remove(Pool.nameOf(node)));
    changes.added(Node.class).forEach(node -> nodeInfos.put(Pool.nameOf(node), NodeInfo.of(node)));
    changes.removed(MemoryDonor.class).forEach(donor -> resources.remove(Pool.nameOf(donor)));
    changes.added(MemoryDonor.class).forEach(donor -> resources.put(Pool.nameOf(donor), donor));
    changes
        .removed(Pod.class)
        .filter(DonorIndex::isAgent)
        .forEach(pod -> agents.removeIf(pod.getSpec().getNodeName(), changes.removed()::contains));
    changes
        .added(Pod.class)
        .filter(DonorIndex::isAgent)
        .forEach(pod -> agents.add(pod.getSpec().getNodeName(), pod));
    agents.freeze(Comparator.comparing(Pool::nameOf));

    var nodes = new HashSet<>(agents.edited());
    Stream.concat(changes.removed().stream(), changes.added().stream())
        .filter(resource -> resource instanceof Node || resource instanceof MemoryDonor)
        .forEach(resource -> nodes.add(Pool.nameOf(resource)));
    return nodes;
  }

  private static boolean isAgent(Pod pod) {
    return !pod.getMetadata().getLabels().containsKey(Api.CLAIM_LABEL)
        && pod.getSpec().getNodeName() != null;
  }

  private void reindex(String node) {
    LiveDonor old = live.remove(node);
    if (old != null) {
      for (Grant grant : old.resource().getSpec().grants()) {
        holdings.removeIf(grant.uid(), holding -> holding.donor().name().equals(node));
      }
    }
    agentsWithoutDonor.remove(node);
    NodeInfo info = nodeInfos.get(node);
    MemoryDonor donor = resources.get(node);
    // A deleted node's pods and donor linger until they are collected.
    if (info == null || agents.get(node).isEmpty()) {
      return;
    }
    if (donor == null) {
      agentsWithoutDonor.put(node, agents.get(node));
      return;
    }
    agents.get(node).stream()
        .flatMap(agent -> LiveDonor.of(donor, agent, info).stream())
        .findFirst()
        .ifPresent(this::add);
  }

  private void add(LiveDonor donor) {
    live.put(donor.name(), donor);
    var reported = new HashMap<String, ClaimUsage>();
    donor.resource().getStatus().usage().forEach(usage -> reported.put(usage.uid(), usage));
    for (Grant grant : donor.resource().getSpec().grants()) {
      ClaimUsage usage =
          reported.computeIfAbsent(grant.uid(), uid -> new ClaimUsage(uid, 0, 0, 0, 0, true));
      holdings.add(grant.uid(), new Holding(donor, grant.slabs(), usage));
    }
  }
}
