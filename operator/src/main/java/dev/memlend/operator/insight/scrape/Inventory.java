package dev.memlend.operator.insight.scrape;

import dev.memlend.crds.ClaimSpec;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.protocol.Endpoint;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The nodes and claims that exist, and where to ask about them. */
public record Inventory(List<Node> nodes, List<Claim> claims) {
  /**
   * A node with a MemoryDonor.
   *
   * @param agent its agent's metrics port, if that runs
   */
  public record Node(
      String uid,
      String name,
      NodeFigures.State state,
      long lendableBytes,
      long lentBytes,
      long grantedBytes,
      int claims,
      @Nullable Endpoint agent) {}

  /**
   * A claim, with its grants and pods.
   *
   * @param key its name in agents' reports
   * @param readiness sentences that say why it has the memory that it has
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
      ClaimSpec.Bypass bypass) {
    public long grantedBytes() {
      return shares.stream().mapToLong(Share::grantedBytes).sum();
    }
  }

  /** A claim's part of a node. */
  public record Share(Node node, long grantedBytes, long usedBytes) {}

  /**
   * A pod that names a claim.
   *
   * @param metrics its sidecar's metrics port, if it has one and runs
   */
  public record Workload(String uid, String name, boolean injected, @Nullable Endpoint metrics) {}
}
