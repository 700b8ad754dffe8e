package dev.memlend.operator.reconcile;

import dev.memlend.crds.CacheQuota;
import dev.memlend.crds.QuotaSpec;
import dev.memlend.crds.Sizes;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** What quotas allow a namespace. */
record QuotaLimits(long slabs, long floorSlabs, int priority) {
  static final QuotaLimits NONE =
      new QuotaLimits(Long.MAX_VALUE, Long.MAX_VALUE, Integer.MAX_VALUE);

  static QuotaLimits of(CacheQuota quota) {
    QuotaSpec spec = quota.getSpec();
    return new QuotaLimits(
        slabsWithin(spec.totalSize()),
        slabsWithin(spec.totalMinSize()),
        Objects.requireNonNullElse(spec.maxPriority(), NONE.priority));
  }

  /** The stricter of each cap. */
  QuotaLimits and(QuotaLimits other) {
    return new QuotaLimits(
        Math.min(slabs, other.slabs),
        Math.min(floorSlabs, other.floorSlabs),
        Math.min(priority, other.priority));
  }

  private static long slabsWithin(@Nullable Quantity size) {
    return size == null ? Long.MAX_VALUE : Sizes.bytes(size) / Sizes.SLAB_BYTES;
  }
}
