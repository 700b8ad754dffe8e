package dev.memlend.operator.injection;

import dev.memlend.operator.pool.VolumeList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** A pod's cached volumes, and the claims that they name. */
record CacheLayout(List<CachedVolume> volumes, VolumeList list) {

  /** By volume. Each of these gets a cache to itself. */
  Map<String, String> ownClaims() {
    var own = new LinkedHashMap<>(list.claims());
    own.keySet()
        .retainAll(volumes.stream().map(CachedVolume::name).filter(list::hasOwnClaim).toList());
    return own;
  }

  SidecarMemory memory() {
    int own = ownClaims().size();
    return new SidecarMemory(volumes.size(), own + (own < volumes.size() ? 1 : 0));
  }
}
