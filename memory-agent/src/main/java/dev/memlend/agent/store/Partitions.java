package dev.memlend.agent.store;

import dev.memlend.protocol.ClaimId;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The claims in the store, and which of them gives way. Guarded by the store's lock. */
final class Partitions {
  private final Map<ClaimId, Partition> byClaim = new LinkedHashMap<>();
  private final Parp<Partition> parp = new Parp<>();
  private Grants grants = Grants.NONE;

  Collection<Partition> all() {
    return byClaim.values();
  }

  @Nullable Partition find(ClaimId claim) {
    return byClaim.get(claim);
  }

  /** Null for a stranger that may hold nothing. */
  @Nullable Partition admit(ClaimId claim) {
    var known = byClaim.get(claim);
    return known != null || !grants.shared() ? known : add(claim);
  }

  void setGrants(Grants next) {
    grants = next;
    next.listed().keySet().forEach(this::add);
    all().forEach(partition -> partition.allowance = next.of(partition.claim));
  }

  /** Forgets the unlisted claims that hold nothing. */
  void prune() {
    for (var each = all().iterator(); each.hasNext(); ) {
      var partition = each.next();
      if (partition.segments() == 0 && !grants.listed().containsKey(partition.claim)) {
        parp.forget(partition);
        each.remove();
      }
    }
  }

  /** How many more segments the claims that are writing may take. */
  long wantedSegments() {
    return all().stream().filter(Partition::isWriting).mapToLong(Partition::roomInGrant).sum();
  }

  void endPeriod(int periodSegments, int poolSegments) {
    parp.endPeriod(standings(poolSegments), periodSegments);
  }

  /** Null if no claim is above its floor. */
  @Nullable Partition victim(int poolSegments) {
    return parp.victim(standings(poolSegments), poolSegments).orElse(null);
  }

  private Partition add(ClaimId claim) {
    return byClaim.computeIfAbsent(claim, _ -> new Partition(claim, grants.of(claim)));
  }

  private List<Parp.Standing<Partition>> standings(int poolSegments) {
    int evenFloor = grants.shared() ? poolSegments / 2 / Math.max(1, byClaim.size()) : 0;
    return all().stream()
        .map(
            each ->
                new Parp.Standing<>(
                    each,
                    each.segments(),
                    Math.max(evenFloor, PageStore.segmentsIn(each.allowance.floorBytes())),
                    each.allowance.priority(),
                    each.idleness.isIdle()))
        .toList();
  }
}
