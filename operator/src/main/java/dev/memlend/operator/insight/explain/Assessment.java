package dev.memlend.operator.insight.explain;

import static dev.memlend.operator.insight.explain.ExplanationText.percent;
import static dev.memlend.operator.insight.explain.ExplanationText.size;
import static java.util.Objects.requireNonNull;

import dev.memlend.operator.report.Cause;
import dev.memlend.operator.report.Explanation;
import dev.memlend.operator.report.Period;
import dev.memlend.protocol.Savings;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The sentences on a claim as a whole: whether it helped, is still warm, and has the right size.
 */
record Assessment(ClaimObservations observed, MissBreakdown misses, List<Explanation.Size> sizes) {
  private static final double LEAST_SHOWN = 0.005;

  List<String> sentences() {
    return Stream.of(savings(), earlierMisses(), warmth(), sizeAdvice())
        .flatMap(Optional::stream)
        .toList();
  }

  private Optional<String> savings() {
    return observed.workloads().stream()
        .map(Explanation.Workload::savings)
        .reduce(Savings::plus)
        .filter(saved -> !saved.equals(Savings.NONE))
        .map(
            saved ->
                "%sThe volume was spared %s and %s."
                    .formatted(
                        timeOf(saved),
                        ExplanationText.count(saved.calls(), "call"),
                        roughly(saved.bytes())));
  }

  private static String timeOf(Savings saved) {
    String time = saved.duration().replace("-", "");
    if (saved.seconds() < 0) {
      return "File calls have waited an estimated %s longer than on the bare volume. "
          .formatted(time);
    }
    return saved.seconds() == 0
        ? ""
        : "The cache has saved an estimated %s of waiting. ".formatted(time);
  }

  /** The findings cover only recent reads, but a page also shows the totals. */
  private Optional<String> earlierMisses() {
    if (misses.period().kind() != Period.Kind.RECENT || observed.total().allBytes() == 0) {
      return Optional.empty();
    }
    var all = MissBreakdown.of(Period.SINCE_PODS_STARTED, observed.total(), observed);
    String causes =
        all.causes().stream()
            .filter(cause -> all.shareOf(cause) >= LEAST_SHOWN)
            .map(cause -> percent(all.shareOf(cause)) + " " + cause.words())
            .collect(Collectors.joining(", "));
    return Optional.of(
            "Since its pods started, %s of reads have missed: %s."
                .formatted(percent(1 - requireNonNull(all.hitRatio())), causes))
        .filter(_ -> !causes.isEmpty());
  }

  private Optional<String> warmth() {
    return Optional.ofNullable(observed.warmth())
        .map(
            files ->
                "Of the %s that was warmed, at most %s (%s) is still cached."
                    .formatted(
                        roughly(files.totalBytes()),
                        roughly(files.cachedBytes()),
                        percent((double) files.cachedBytes() / files.totalBytes())));
  }

  /** A claim that is too small has this among its findings. */
  private Optional<String> sizeAdvice() {
    return misses.period().equals(Period.NONE)
            || (misses.shareOf(Cause.TOO_SMALL) >= LEAST_SHOWN && !observed.claim().isDemo())
        ? Optional.empty()
        : new SizeAdvice(observed.claim(), sizes).forAnyClaim();
  }

  /** In the largest unit that leaves two digits. */
  private static String roughly(long bytes) {
    long unit = 1;
    while (bytes / unit >= 10 << 10) {
      unit <<= 10;
    }
    return unit == 1
        ? ExplanationText.count(bytes, "byte")
        : size(Math.round((double) bytes / unit) * unit);
  }
}
