package dev.memlend.operator.report;

import dev.memlend.protocol.Savings;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Why a claim's reads miss, and what another size would do. All text is whole sentences.
 *
 * @param period what the shares count, such as "in the last 30 s"
 * @param findings the weightiest first
 * @param curve by rising size, with the granted size among them; empty until enough was read
 * @param notes what could not be measured
 * @param assessment sentences on savings, earlier misses, warmed files and size; null from a 0.2.0
 *     operator, as is the next
 * @param workloads those that saved most first
 */
public record Explanation(
    ClaimFigures claim,
    String summary,
    String period,
    List<Finding> findings,
    List<Size> curve,
    List<Holder> holders,
    List<String> notes,
    @Nullable List<String> assessment,
    @Nullable List<Workload> workloads) {

  /** Its savings, such as those of {@code team/Job/train}, in running and ended pods together. */
  public record Workload(String name, int runningPods, long endedPods, Savings savings) {}

  /**
   * One cause of misses, and what to do about it.
   *
   * @param share of all bytes read, from 0 to 1; null if those reads cannot be counted
   */
  public record Finding(Cause cause, @Nullable Double share, String text, String advice) {}

  /**
   * What a claim of this size would give.
   *
   * @param hitRatio of all bytes read, with the pods' own caches
   * @param agentHitRatio of the reads that reach an agent
   */
  public record Size(long bytes, double hitRatio, double agentHitRatio) {}

  /** A node that lends to the claim. */
  public record Holder(String node, long grantedBytes, long usedBytes) {}
}
