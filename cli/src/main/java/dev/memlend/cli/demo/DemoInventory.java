package dev.memlend.cli.demo;

import dev.memlend.client.StandaloneClaim;
import dev.memlend.crds.ClaimSpec;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.protocol.AgentReport;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** The demo's processes as a cluster: each agent is a node, and the mount a claim's only pod. */
final class DemoInventory {
  static final String VOLUME = "demo";

  private DemoInventory() {}

  /** Takes the metrics ports of the agents and the mount, and the indices of killed agents. */
  static Inventory of(Secret key, List<Endpoint> agents, Set<Integer> killed, Endpoint mount) {
    var nodes = new ArrayList<Inventory.Node>();
    var shares = new ArrayList<Inventory.Share>();
    long lend = Sampler.MAX_BYTES;
    for (int i = 0; i < agents.size(); i++) {
      String name = "agent-" + (i + 1);
      if (killed.contains(i)) {
        nodes.add(new Inventory.Node(name, name, NodeFigures.State.DOWN, 0, 0, 0, 0, null));
      } else {
        nodes.add(
            new Inventory.Node(
                name, name, NodeFigures.State.LENDING, lend, 0, lend, 1, agents.get(i)));
        shares.add(new Inventory.Share(nodes.getLast(), lend, 0));
      }
    }
    var anyHolder = SigningKey.generate().verifyingKey();
    ClaimId id =
        StandaloneClaim.of(key, VOLUME, List.of(), Placement.Mode.SHARED, true, anyHolder)
            .token()
            .claim();
    var claim =
        new Inventory.Claim(
            id.toString(),
            AgentReport.keyOf(id),
            "local",
            VOLUME,
            lend * agents.size(),
            "The claim has what its running agents lend.",
            shares,
            List.of(new Inventory.Workload("mount", "mount", true, mount)),
            /* singleWriter= */ false,
            /* hasRevision= */ false,
            ClaimSpec.Bypass.NEVER);
    return new Inventory(nodes, List.of(claim));
  }
}
