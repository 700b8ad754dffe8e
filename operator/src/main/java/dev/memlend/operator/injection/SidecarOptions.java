package dev.memlend.operator.injection;

import static java.util.Objects.requireNonNull;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimSpec;
import dev.memlend.crds.SidecarResourcesSpec;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.pool.ClaimRef;
import dev.memlend.operator.pool.PodClaims;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a sidecar takes from its claims when the pod is made. The rest comes with its placement.
 *
 * @param writesBack whether the volumes that use the label's claim do
 * @param writtenBack the volumes whose own claim asks for that
 */
record SidecarOptions(
    long localCacheBytes, boolean writesBack, Set<String> writtenBack, Stated cpu, Stated memory) {
  static final SidecarOptions WITHOUT_CLAIM =
      new SidecarOptions(
          Sizes.bytes(new Quantity(ClaimSpec.DEFAULT_LOCAL_CACHE)),
          false,
          Set.of(),
          Stated.NOTHING,
          Stated.NOTHING);

  /** What the claim says of one resource, in thousandths of its unit. Zero is nothing. */
  record Stated(long request, long limit) {
    static final Stated NOTHING = new Stated(0, 0);

    private static Stated in(
        ClaimSpec spec, Function<SidecarResourcesSpec.Amounts, @Nullable Quantity> resource) {
      var all = Optional.ofNullable(spec.sidecarResources());
      return new Stated(
          all.map(SidecarResourcesSpec::requests)
              .map(resource)
              .map(PodResources::thousandths)
              .orElse(0L),
          all.map(SidecarResourcesSpec::limits)
              .map(resource)
              .map(PodResources::thousandths)
              .orElse(0L));
    }

    /** For where request and limit must be the same. */
    long larger() {
      return Math.max(request, limit);
    }
  }

  /**
   * The sizes are those of the first claim in the pod's own namespace. Another's claim decides
   * neither what the pod costs nor how it writes.
   */
  static SidecarOptions of(PodClaims named, Map<ClaimRef, CacheClaim> found) {
    var own = new LinkedHashMap<ClaimRef, ClaimSpec>();
    Stream.concat(Stream.of(named.labelled()), named.all().stream())
        .filter(ref -> ref.namespace().equals(named.namespace()) && found.containsKey(ref))
        .forEach(ref -> own.put(ref, requireNonNull(found.get(ref)).getSpec()));
    if (own.isEmpty()) {
      return WITHOUT_CLAIM;
    }
    Predicate<ClaimRef> writesBack =
        ref ->
            own.containsKey(ref) && own.get(ref).writePolicy() == ClaimSpec.WritePolicy.WRITE_BACK;
    ClaimSpec spec = own.firstEntry().getValue();
    return new SidecarOptions(
        Sizes.bytes(spec.localCache()),
        writesBack.test(named.labelled()),
        named.volumes().claims().keySet().stream()
            .filter(volume -> writesBack.test(named.claimOf(volume)))
            .collect(Collectors.toUnmodifiableSet()),
        Stated.in(spec, SidecarResourcesSpec.Amounts::cpu),
        Stated.in(spec, SidecarResourcesSpec.Amounts::memory));
  }

  SidecarOptions withLocalCache(long bytes) {
    return new SidecarOptions(bytes, writesBack, writtenBack, cpu, memory);
  }
}
