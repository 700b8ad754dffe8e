package dev.memlend.operator.injection;

import dev.memlend.crds.CacheClaim;
import dev.memlend.operator.pool.ClaimRef;
import dev.memlend.operator.pool.PodClaims;
import dev.memlend.operator.pool.VolumeList;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Gatherers;
import java.util.stream.Stream;

/** What the webhook must know of a pod's namespace. */
public interface NamespaceLookup {
  Optional<CacheClaim> claim(String namespace, String name);

  NamespaceLimits limits(String namespace);

  /** Those of a pod's claims that it may use. They are looked up at once, and only so many. */
  default Map<ClaimRef, CacheClaim> claimsOf(PodClaims named) {
    int most = VolumeList.MAX_OWN_CLAIMS + 1;
    return Stream.concat(Stream.of(named.labelled()), named.all().stream())
        .distinct()
        .filter(ClaimRef::isWellFormed)
        .limit(most)
        .gather(Gatherers.mapConcurrent(most, ref -> claim(ref.namespace(), ref.name())))
        .flatMap(Optional::stream)
        .filter(claim -> ClaimRef.isOpenTo(named.namespace(), claim))
        .collect(Collectors.toMap(ClaimRef::to, claim -> claim));
  }
}
