package dev.memlend.operator.insight.scrape;

import dev.memlend.crds.ClaimSpec;
import dev.memlend.crds.WorkloadSavings;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.Endpoint;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The nodes and claims that exist, and where to ask about them. */
public record Inventory(List<Node> nodes, List<Claim> claims, List<Problem> problems) {

  public Inventory(List<Node> nodes, List<Claim> claims) {
    this(nodes, claims, List.of());
  }

  /** A mistake in something that a user applied. */
  public record Problem(String subject, String text, String fix) {}

  /**
   * A node with a MemoryDonor.
   *
   * @param agent its agent's metrics port, if that runs
   * @param downSinceMillis null unless it is down, and since when is known
   */
  public record Node(
      String uid,
      String name,
      NodeFigures.State state,
      long lendableBytes,
      long lentBytes,
      long grantedBytes,
      int claims,
      @Nullable Endpoint agent,
      @Nullable Long downSinceMillis) {

    public static Node down(String uid, String name, @Nullable Long sinceMillis) {
      return new Node(uid, name, NodeFigures.State.DOWN, 0, 0, 0, 0, null, sinceMillis);
    }
  }

  /**
   * A claim, with its grants and pods.
   *
   * @param key its name in agents' reports
   * @param readiness sentences that say why it has the memory that it has
   * @param isDemo whether it is made of the demo's processes, where no advice on Kubernetes applies
   */
  public record Claim(
      String uid,
      long key,
      String namespace,
      String name,
      long askedBytes,
      String readiness,
      List<Share> shares,
      List<Workload> pods,
      boolean singleWriter,
      boolean hasRevision,
      ClaimSpec.Bypass bypass,
      Past past,
      boolean isDemo) {
    public long grantedBytes() {
      return shares.stream().mapToLong(Share::grantedBytes).sum();
    }
  }

  /**
   * What a claim's warm-ups and ended pods have left.
   *
   * @param warmedBytes the size of the files that warm-ups have read
   * @param validWarmedBytes those of them that were read under the claim's present revision
   * @param endsWithWarmup whether a warm-up began after the last pod ended, so that the agents'
   *     latest reads are its
   */
  public record Past(
      List<WorkloadSavings> savings,
      long warmedBytes,
      long validWarmedBytes,
      boolean endsWithWarmup) {
    public static final Past NONE = new Past(List.of(), 0, 0, false);
  }

  /** A claim's part of a node. */
  public record Share(Node node, long grantedBytes, long usedBytes) {}

  /**
   * A pod that uses a claim, and is no warm-up's.
   *
   * @param metrics its sidecar's metrics port, if it has one and runs
   * @param statsPath where that port has the figures of this claim
   */
  public record Workload(
      String uid,
      String name,
      boolean injected,
      @Nullable Endpoint metrics,
      String owner,
      String statsPath) {

    /** One that is its own workload, and has one claim. */
    public Workload(String uid, String name, boolean injected, @Nullable Endpoint metrics) {
      this(uid, name, injected, metrics, name, CacheStats.PATH);
    }
  }
}
