package dev.memlend.operator.injection;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimSpec;
import dev.memlend.crds.SidecarResourcesSpec;
import dev.memlend.crds.Sizes;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.Optional;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What a sidecar takes from its claim when the pod is made. The rest comes with its placement. */
record SidecarOptions(long localCacheBytes, boolean writesBack, Stated cpu, Stated memory) {
  static final SidecarOptions WITHOUT_CLAIM =
      new SidecarOptions(
          Sizes.bytes(new Quantity(ClaimSpec.DEFAULT_LOCAL_CACHE)),
          false,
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

  static SidecarOptions of(CacheClaim claim) {
    ClaimSpec spec = claim.getSpec();
    return new SidecarOptions(
        Sizes.bytes(spec.localCache()),
        spec.writePolicy() == ClaimSpec.WritePolicy.WRITE_BACK,
        Stated.in(spec, SidecarResourcesSpec.Amounts::cpu),
        Stated.in(spec, SidecarResourcesSpec.Amounts::memory));
  }

  SidecarOptions withLocalCache(long bytes) {
    return new SidecarOptions(bytes, writesBack, cpu, memory);
  }
}
