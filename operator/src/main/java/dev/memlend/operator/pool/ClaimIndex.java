package dev.memlend.operator.pool;

import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The claims and workloads of a {@link Pool}. Making one looks only at the claims that changed. */
final class ClaimIndex {
  /** By {@code namespace/name}. */
  final Map<String, CacheClaim> resources = new HashMap<>();

  /** By UID. */
  final Map<String, LiveClaim> live = new HashMap<>();

  /** By the {@code namespace/name} of each claim that they name, whether or not they may use it. */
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
          .flatMap(ClaimIndex::claimsOf)
          .forEach(keys::add);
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
        .flatMap(ClaimIndex::claimsOf)
        .distinct()
        .forEach(key -> workloads.removeIf(key, changes.removed()::contains));
    changes
        .added(Pod.class)
        .filter(ClaimIndex::isWorkload)
        .forEach(pod -> claimsOf(pod).forEach(key -> workloads.add(key, pod)));
    workloads.freeze(Comparator.comparing(Pool::nameOf));
  }

  private void reindex(String key, DonorIndex donors) {
    CacheClaim claim = resources.get(key);
    if (claim != null) {
      String uid = claim.getMetadata().getUid();
      Set<String> zones =
          podsOf(claim)
              .map(pod -> donors.zoneOf(pod.getSpec().getNodeName()))
              .filter(zone -> !zone.isEmpty())
              .collect(Collectors.toUnmodifiableSet());
      live.put(uid, LiveClaim.of(claim, donors.holdings.get(uid), zones));
    }
  }

  /** Those that name the claim, and may use it. */
  Stream<Pod> podsOf(CacheClaim claim) {
    return workloads.get(Pool.keyOf(claim)).stream()
        .filter(pod -> ClaimRef.isOpenTo(pod.getMetadata().getNamespace(), claim));
  }

  private static boolean isWorkload(Pod pod) {
    return pod.getMetadata().getLabels().containsKey(Api.CLAIM_LABEL) && !PodQueries.hasEnded(pod);
  }

  private static Stream<String> claimsOf(Pod workload) {
    return PodClaims.of(workload).all().stream().map(ClaimRef::toString);
  }
}
