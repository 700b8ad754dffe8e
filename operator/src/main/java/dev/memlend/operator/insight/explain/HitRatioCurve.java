package dev.memlend.operator.insight.explain;

import dev.memlend.crds.Sizes;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.Scraper;
import dev.memlend.protocol.AgentReport;
import java.util.List;
import java.util.TreeSet;

/**
 * A claim's hit ratio by size, from its agents' curves. Keys are hashed over the agents by the size
 * of their grants, so each would keep its part of any other size.
 */
record HitRatioCurve(List<Part> parts) {
  /**
   * One agent's curve.
   *
   * @param ofGrant its part of the claim's memory, from 0 to 1
   */
  record Part(double ofGrant, AgentReport.Claim seen) {}

  HitRatioCurve {
    parts =
        parts.stream()
            .filter(part -> part.seen.reads() > 0 && !part.seen.curve().isEmpty())
            .toList();
  }

  static HitRatioCurve gather(Inventory.Claim claim, Scraper scraper) {
    double granted = (double) claim.grantedBytes();
    return new HitRatioCurve(
        claim.shares().stream()
            .flatMap(
                share ->
                    scraper
                        .curveOf(claim, share)
                        .map(seen -> new Part(share.grantedBytes() / granted, seen))
                        .stream())
            .toList());
  }

  long sampledReads() {
    return parts.stream().mapToLong(part -> part.seen.sampledReads()).sum();
  }

  /** Of the reads that reach agents. There must be a part. */
  double hitRatioAt(long bytes) {
    double hits = 0;
    double reads = 0;
    for (Part part : parts) {
      hits += part.seen.reads() * interpolate(part.seen.curve(), bytes * part.ofGrant);
      reads += (double) part.seen.reads();
    }
    return Math.clamp(hits / reads, 0, 1);
  }

  /**
   * Sizes that a claim can have, about 1.4 times apart, with the granted and asked ones. They end
   * soon after more memory stops helping, or where the agents' curves do.
   */
  List<Long> sizes(long grantedBytes, long askedBytes) {
    if (parts.isEmpty()) {
      return List.of();
    }
    long known =
        parts.stream()
            .mapToLong(part -> Math.round(part.seen.curve().getLast().bytes() / part.ofGrant))
            .max()
            .orElseThrow();
    double best = hitRatioAt(known);
    var sizes = new TreeSet<>(List.of(grantedBytes));
    if (askedBytes <= known) {
      sizes.add(askedBytes);
    }
    for (long slabs = 1; slabs < 1 << 25; slabs += Math.max(1, Long.highestOneBit(slabs) / 2)) {
      long bytes = slabs * Sizes.SLAB_BYTES;
      if (bytes >= grantedBytes / 16) {
        sizes.add(bytes);
      }
      if (bytes >= 2 * grantedBytes && (bytes >= known || hitRatioAt(bytes / 2) >= best - 0.005)) {
        break;
      }
    }
    return List.copyOf(sizes);
  }

  /** Straight from the origin to the first point, and flat past the last. */
  private static double interpolate(List<AgentReport.Point> points, double bytes) {
    var left = new AgentReport.Point(0, 0);
    for (var right : points) {
      if (bytes < right.bytes()) {
        double along = (bytes - left.bytes()) / (right.bytes() - left.bytes());
        return left.hitRatio() + along * (right.hitRatio() - left.hitRatio());
      }
      left = right;
    }
    return left.hitRatio();
  }
}
