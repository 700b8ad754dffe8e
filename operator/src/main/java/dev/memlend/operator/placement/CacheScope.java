package dev.memlend.operator.placement;

import dev.memlend.crds.Api;
import dev.memlend.operator.pool.ClaimRef;
import dev.memlend.operator.pool.Pool;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * What one cache of a sidecar serves, and what that entitles it to. A cache has one key, so it gets
 * a dataset's only if it serves nothing else. Pure.
 *
 * @param volume null if it serves all that use the label's claim
 */
record CacheScope(Caller caller, @Nullable String volume) {

  Optional<String> dataset() {
    return Optional.ofNullable(volume).map(caller.datasets()::get);
  }

  boolean isGuest() {
    return !claim().namespace().equals(caller.claims().namespace());
  }

  /** The identity of each volume, by its name in the pod. */
  Map<String, String> identities() {
    var identities = new TreeMap<>(caller.volumes());
    if (volume != null) {
      identities.keySet().retainAll(Set.of(volume));
      dataset().ifPresent(name -> identities.put(volume, "dataset:" + name));
    }
    return identities;
  }

  /** Empty while the pod may not use the claim. */
  Optional<ClaimPlacement> placementIn(Pool pool) {
    return pool.claimOpenTo(caller.claims().namespace(), claim())
        .filter(_ -> !isGuestWithoutDataset())
        .map(found -> ClaimPlacement.of(found, pool.holdingsOf(found)))
        .map(this::forCaller);
  }

  /** Why {@link #placementIn} would be empty. */
  String refusal() {
    return isGuestWithoutDataset()
        ? "volume %s cannot use another namespace's claim, since it is no PersistentVolume with the annotation %s"
            .formatted(volume, Api.DATASET_ANNOTATION)
        : claim().absenceFor(caller.claims().namespace());
  }

  private ClaimPlacement forCaller(ClaimPlacement placement) {
    if (isGuest()) {
      return placement.forGuest();
    }
    return caller.isWarming() ? placement.forWarming() : placement;
  }

  private boolean isGuestWithoutDataset() {
    return isGuest() && dataset().isEmpty();
  }

  private ClaimRef claim() {
    return volume == null ? caller.claims().labelled() : caller.claims().claimOf(volume);
  }
}
