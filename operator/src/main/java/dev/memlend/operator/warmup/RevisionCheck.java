package dev.memlend.operator.warmup;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.WarmupStatus;
import java.time.Instant;
import java.util.List;
import java.util.Objects;

/** A warm-up stops being Ready once its claim has another revision, which hides its pages. Pure. */
final class RevisionCheck {
  private static final Readiness READINESS =
      new Readiness(
          false,
          "Outdated",
          "The claim's revision has changed since this warm-up began. Create another.");

  private RevisionCheck() {}

  static boolean appliesTo(WarmupStatus status, CacheClaim claim) {
    return Readiness.isTrueIn(status.conditions())
        && !claim
            .getSpec()
            .revisionOrEmpty()
            .equals(Objects.requireNonNullElse(status.revision(), ""));
  }

  static WarmupStatus mark(WarmupStatus status, long generation, Instant now) {
    return new WarmupStatus(
        status.totalBytes(),
        status.readBytes(),
        status.progress(),
        status.completionTime(),
        List.of(READINESS.toCondition(status.conditions(), generation, now)),
        status.revision());
  }
}
