package dev.memlend.operator.insight.explain;

import static dev.memlend.operator.insight.explain.ExplanationText.percent;
import static dev.memlend.operator.insight.explain.ExplanationText.size;

import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.report.Explanation;
import java.util.List;
import java.util.Optional;

/**
 * Says in words what size would help a claim, or suffices.
 *
 * @param sizes by rising size; empty until enough was read
 */
record SizeAdvice(Inventory.Claim claim, List<Explanation.Size> sizes) {
  /** A larger size is not worth advising for less hit ratio than this. */
  private static final double MIN_GAIN = 0.02;

  /** For one that has lost pages for lack of room. */
  String forASmallClaim() {
    if (sizes.isEmpty()) {
      return shortfall().isEmpty() ? "Raise spec.size." : shortfall().strip();
    }
    return shortfall()
        + (isLargeEnough()
            ? "No size up to %s would hit much more.".formatted(size(sizes.getLast().bytes()))
            : growth());
  }

  /** For any other. Empty if there is nothing to say. */
  Optional<String> forAnyClaim() {
    if (sizes.isEmpty()) {
      return Optional.of(shortfall().strip()).filter(text -> !text.isEmpty());
    }
    String less =
        enough().bytes() < claim.grantedBytes()
            ? ", and %s would hit as often".formatted(size(enough().bytes()))
            : "";
    return Optional.of(
        shortfall()
            + (isLargeEnough()
                ? "Its %s suffices%s.".formatted(size(claim.grantedBytes()), less)
                : growth()));
  }

  private String shortfall() {
    return claim.grantedBytes() < claim.askedBytes()
        ? "It has less than the %s that it asks for. %s "
            .formatted(size(claim.askedBytes()), claim.readiness())
        : "";
  }

  private String growth() {
    long bytes = enough().bytes();
    String needed =
        bytes > claim.askedBytes() && !claim.isDemo()
            ? "a spec.size of " + size(bytes)
            : size(bytes) + " granted";
    return "With %s, %s of reads would hit.".formatted(needed, percent(enough().hitRatio()));
  }

  private boolean isLargeEnough() {
    return enough().bytes() <= claim.grantedBytes();
  }

  private Explanation.Size enough() {
    double best = sizes.getLast().hitRatio();
    return sizes.stream()
        .filter(size -> size.hitRatio() >= best - MIN_GAIN)
        .findFirst()
        .orElseThrow();
  }
}
