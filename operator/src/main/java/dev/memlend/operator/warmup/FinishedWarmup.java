package dev.memlend.operator.warmup;

import static java.util.Objects.requireNonNull;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.ClaimSpec;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.Sizes;
import dev.memlend.crds.WarmupStatus;
import java.time.Duration;
import java.time.Instant;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Decides whether a warm-up that has run is still warm, and when it runs again. Pure. */
final class FinishedWarmup {
  /** Agents report a change of under a tenth only every few minutes. */
  private static final double LEAST_PART_KEPT = 0.8;

  private static final Duration PAUSE_AFTER_LOSS = Duration.ofSeconds(30);
  private static final Duration PAUSE_AFTER_FAILURE = Duration.ofMinutes(10);

  private static final Readiness OUTDATED =
      new Readiness(
          false, "Outdated", "The claim's revision has changed since this warm-up began.");
  private static final Readiness CLAIM_DELETED =
      new Readiness(false, "ClaimDeleted", "The claim has been deleted, and its pages with it.");
  private static final String EVICTED = "Evicted";
  private static final Set<String> LOSSES =
      Set.of(OUTDATED.reason(), CLAIM_DELETED.reason(), EVICTED);
  private static final Set<String> REFUSALS = Set.of("AuthorNotChecked", "BlockVolume");

  private FinishedWarmup() {}

  /** The status that follows a final one. It is the same while nothing has happened. */
  static WarmupStatus next(
      CacheWarmup warmup, WarmupStatus status, @Nullable CacheClaim claim, Instant now) {
    long generation = Objects.requireNonNullElse(warmup.getMetadata().getGeneration(), 0L);
    if (Readiness.isTrueIn(status.conditions())) {
      Readiness loss = claim == null ? CLAIM_DELETED : lossIn(claim, status);
      if (loss != null) {
        return status.withConditions(
            WarmupState.conditions(warmup, loss, /* isFinal= */ true, status, now));
      }
      long held = Math.min(status.totalBytes(), usedBytes(requireNonNull(claim)));
      return held > status.peakBytes() ? status.withPeakBytes(held) : status;
    }
    if (warmup.getSpec().keepsWarm()
        && claim != null
        && isDue(status, now)
        && hasRoom(claim, status)) {
      var again = new Readiness(false, "Starting", "It runs again, to keep the files warm.");
      return status.forNextRun(again.toCondition(status.conditions(), generation, now));
    }
    return status;
  }

  private static @Nullable Readiness lossIn(CacheClaim claim, WarmupStatus status) {
    if (status.claimUid() != null && !status.claimUid().equals(claim.getMetadata().getUid())) {
      return CLAIM_DELETED;
    }
    if (!claim
        .getSpec()
        .revisionOrEmpty()
        .equals(Objects.requireNonNullElse(status.revision(), ""))) {
      return OUTDATED;
    }
    // The readers of an Exclusive claim take its pages from the agents, which is no loss.
    if (claim.getSpec().mode() == ClaimSpec.Mode.SHARED
        && usedBytes(claim) < LEAST_PART_KEPT * status.peakBytes()) {
      return new Readiness(
          false,
          EVICTED,
          "The claim has lost memory: it fell to %s, and the files take %dMi."
              .formatted(
                  Sizes.ofBytes(usedBytes(claim)), Math.ceilDiv(status.totalBytes(), 1 << 20)));
    }
    return null;
  }

  private static boolean isDue(WarmupStatus status, Instant now) {
    String reason = status.conditions().getFirst().getReason();
    Duration pause = LOSSES.contains(reason) ? PAUSE_AFTER_LOSS : PAUSE_AFTER_FAILURE;
    return !REFUSALS.contains(reason)
        && !now.isBefore(Instant.parse(requireNonNull(status.completionTime())).plus(pause));
  }

  /** While the pool is short, a refill would only evict its own pages. */
  private static boolean hasRoom(CacheClaim claim, WarmupStatus status) {
    long needed = Math.min(status.totalBytes(), Sizes.bytes(claim.getSpec().size()));
    return claim.getStatus() != null
        && Readiness.isTrueIn(claim.getStatus().conditions())
        && Sizes.bytes(claim.getStatus().granted()) >= needed;
  }

  private static long usedBytes(CacheClaim claim) {
    return claim.getStatus() == null ? 0 : Sizes.bytes(claim.getStatus().used());
  }
}
