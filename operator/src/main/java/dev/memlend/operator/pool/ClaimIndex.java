package dev.memlend.operator.pool;

import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/** The claims and workloads of a {@link Pool}. Making one looks only at the claims that changed. */
final class ClaimIndex {
  /** By {@code namespace/name}. */
  final Map<String, CacheClaim> resources = new HashMap<>();

  /** By UID. */
  final Map<String, LiveClaim> live = new HashMap<>();

  /** By their claim's {@code namespace/name}, whether or not it exists. */
  final CopyOnWriteMultimap<Pod> workloads;

  ClaimIndex() {
    workloads = new CopyOnWriteMultimap<>();
  }

  ClaimIndex(ClaimIndex before, ResourceDiff changes, DonorIndex donors) {
    resources.putAll(before.resources);
    live.putAll(before.live);
    workloads = new CopyOnWriteMultimap<>(before.workloads);

    Set<String> keys = applyToClaims(changes);
    applyToPods(changes);
    keys.addAll(workloads.edited());
    for (String uid : donors.holdings.edited()) {
      LiveClaim claim = live.get(uid);
      if (claim != null) {
        keys.add(Pool.keyOf(claim.resource()));
      }
    }
    if (!donors.rezoned.isEmpty()) {
      workloads
          .all()
          .filter(pod -> donors.rezoned.contains(pod.getSpec().getNodeName()))
          .forEach(pod -> keys.add(claimOf(pod)));
    }
    keys.forEach(key -> reindex(key, donors));
  }

  /** Returns the keys of those that are new or edited. */
  private Set<String> applyToClaims(ResourceDiff changes) {
    changes
        .removed(CacheClaim.class)
        .filter(claim -> !claim.isMarkedForDeletion())
        .forEach(
            claim -> {
              resources.remove(Pool.keyOf(claim));
              live.remove(claim.getMetadata().getUid());
            });
    Map<String, CacheClaim> added = new HashMap<>();
    changes
        .added(CacheClaim.class)
        .filter(claim -> !claim.isMarkedForDeletion())
        .forEach(claim -> added.put(Pool.keyOf(claim), claim));
    resources.putAll(added);
    return new HashSet<>(added.keySet());
  }

  private void applyToPods(ResourceDiff changes) {
    changes
        .removed(Pod.class)
        .filter(ClaimIndex::isWorkload)
        .map(ClaimIndex::claimOf)
        .distinct()
        .forEach(key -> workloads.removeIf(key, changes.removed()::contains));
    changes
        .added(Pod.class)
        .filter(ClaimIndex::isWorkload)
        .forEach(pod -> workloads.add(claimOf(pod), pod));
    workloads.freeze(Comparator.comparing(Pool::nameOf));
  }

  private void reindex(String key, DonorIndex donors) {
    CacheClaim claim = resources.get(key);
    if (claim != null) {
      String uid = claim.getMetadata().getUid();
      Set<String> zones =
          workloads.get(key).stream()
              .map(pod -> donors.zoneOf(pod.getSpec().getNodeName()))
              .filter(zone -> !zone.isEmpty())
              .collect(Collectors.toUnmodifiableSet());
      live.put(uid, LiveClaim.of(claim, donors.holdings.get(uid), zones));
    }
  }

  private static boolean isWorkload(Pod pod) {
    return pod.getMetadata().getLabels().containsKey(Api.CLAIM_LABEL) && !PodQueries.hasEnded(pod);
  }

  private static String claimOf(Pod workload) {
    ObjectMeta metadata = workload.getMetadata();
    return Pool.key(
        metadata.getNamespace(), metadata.getLabels().getOrDefault(Api.CLAIM_LABEL, ""));
  }
}
