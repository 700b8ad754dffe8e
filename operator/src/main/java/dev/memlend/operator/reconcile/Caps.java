package dev.memlend.operator.reconcile;

import dev.memlend.crds.CacheQuota;
import dev.memlend.crds.QuotaSpec;
import dev.memlend.crds.Sizes;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** What quotas allow a namespace. */
record Caps(long slabs, long floorSlabs, int priority) {
  static final Caps NONE = new Caps(Long.MAX_VALUE, Long.MAX_VALUE, Integer.MAX_VALUE);

  static Caps of(CacheQuota quota) {
    QuotaSpec spec = quota.getSpec();
    return new Caps(
        slabsWithin(spec.totalSize()),
        slabsWithin(spec.totalMinSize()),
        Objects.requireNonNullElse(spec.maxPriority(), NONE.priority));
  }

  /** The stricter of each cap. */
  Caps and(Caps other) {
    return new Caps(
        Math.min(slabs, other.slabs),
        Math.min(floorSlabs, other.floorSlabs),
        Math.min(priority, other.priority));
  }

  private static long slabsWithin(@Nullable Quantity size) {
    return size == null ? Long.MAX_VALUE : Sizes.bytes(size) / Sizes.SLAB_BYTES;
  }
}
