package dev.memlend.operator.pool;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimSpec;
import dev.memlend.crds.ClaimUsage;
import dev.memlend.crds.Sizes;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import java.util.List;
import java.util.Objects;
import java.util.OptionalInt;
import java.util.Set;

/**
 * A claim, with all that each plan asks of it worked out once. It is the same object from one pool
 * to the next unless the claim, its pods or one of its donors changed.
 *
 * @param created as the API server writes times, which sorts as text
 * @param minSlabs empty without a {@code minSize}
 * @param holdings in the order of the donors' names
 * @param zones where its pods run
 * @param isInUse some agent has had a request for it lately
 */
public record LiveClaim(
    CacheClaim resource,
    String uid,
    String namespace,
    String created,
    long generation,
    int slabs,
    OptionalInt minSlabs,
    int priority,
    List<Holding> holdings,
    Set<String> zones,
    long usedBytes,
    boolean isInUse) {

  static LiveClaim of(CacheClaim claim, List<Holding> holdings, Set<String> zones) {
    ObjectMeta metadata = claim.getMetadata();
    ClaimSpec spec = claim.getSpec();
    return new LiveClaim(
        claim,
        metadata.getUid(),
        metadata.getNamespace(),
        metadata.getCreationTimestamp(),
        Objects.requireNonNullElse(metadata.getGeneration(), 0L),
        Sizes.slabsToHold(spec.size()),
        spec.minSize() == null
            ? OptionalInt.empty()
            : OptionalInt.of(Sizes.slabsToHold(spec.minSize())),
        spec.priority(),
        holdings,
        zones,
        holdings.stream().mapToLong(Holding::usedBytes).sum(),
        holdings.stream().map(Holding::usage).anyMatch(LiveClaim::showsUse));
  }

  private static boolean showsUse(ClaimUsage usage) {
    return !usage.idle() && (usage.hits() > 0 || usage.misses() > 0 || usage.putBytes() > 0);
  }
}
