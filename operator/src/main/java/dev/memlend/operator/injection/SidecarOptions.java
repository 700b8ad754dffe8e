package dev.memlend.operator.injection;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimSpec;
import dev.memlend.crds.Sizes;
import io.fabric8.kubernetes.api.model.Quantity;

/** What a sidecar takes from its claim when the pod is made. The rest comes with its placement. */
record SidecarOptions(long localCacheBytes, boolean writesBack) {
  static final SidecarOptions WITHOUT_CLAIM =
      new SidecarOptions(Sizes.bytes(new Quantity(ClaimSpec.DEFAULT_LOCAL_CACHE)), false);

  static SidecarOptions of(CacheClaim claim) {
    ClaimSpec spec = claim.getSpec();
    return new SidecarOptions(
        Sizes.bytes(spec.localCache()), spec.writePolicy() == ClaimSpec.WritePolicy.WRITE_BACK);
  }

  SidecarOptions withLocalCache(long bytes) {
    return new SidecarOptions(bytes, writesBack);
  }
}
