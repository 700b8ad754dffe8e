package dev.memlend.operator.insight.scrape;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.WarmupStatus;
import dev.memlend.crds.WorkloadSavings;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Objects;

/** Works out what a claim's warm-ups and ended pods have left. Pure. */
final class ClaimPast {
  private ClaimPast() {}

  static Inventory.Past of(CacheClaim claim, List<CacheWarmup> warmups) {
    List<WorkloadSavings> savings =
        claim.getStatus() == null ? List.of() : claim.getStatus().savings();
    var done = warmups.stream().filter(ClaimPast::hasReadAll).toList();
    var valid = done.stream().filter(each -> isValidIn(claim, each.getStatus())).toList();
    // Times in this form sort as text.
    String lastEnded =
        savings.stream().map(WorkloadSavings::lastEnded).max(String::compareTo).orElse("");
    return new Inventory.Past(
        savings,
        bytesOf(done),
        bytesOf(valid),
        warmups.stream().anyMatch(each -> lastReadOf(each).compareTo(lastEnded) > 0));
  }

  private static boolean hasReadAll(CacheWarmup warmup) {
    WarmupStatus status = warmup.getStatus();
    return status != null
        && status.completionTime() != null
        && status.readBytes() >= status.totalBytes();
  }

  private static boolean isValidIn(CacheClaim claim, WarmupStatus status) {
    return claim
            .getSpec()
            .revisionOrEmpty()
            .equals(Objects.requireNonNullElse(status.revision(), ""))
        && (status.claimUid() == null || status.claimUid().equals(claim.getMetadata().getUid()));
  }

  /** One that has read nothing comes before any time, and one that is reading after any. */
  private static String lastReadOf(CacheWarmup warmup) {
    WarmupStatus status = warmup.getStatus();
    return status == null || status.readBytes() == 0
        ? ""
        : Objects.requireNonNullElse(status.completionTime(), "now");
  }

  /** Files that were warmed again count once. */
  private static long bytesOf(List<CacheWarmup> warmups) {
    var byFiles = new HashMap<List<?>, Long>();
    for (var each : warmups) {
      var spec = each.getSpec();
      byFiles.merge(
          Arrays.asList(spec.pvc(), spec.bucket(), spec.paths()),
          each.getStatus().totalBytes(),
          Math::max);
    }
    return byFiles.values().stream().mapToLong(Long::longValue).sum();
  }
}
