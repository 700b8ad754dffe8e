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
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** The demo's processes as a cluster: each agent is a node, and the mount a claim's only pod. */
final class DemoInventory {
  static final String VOLUME = "demo";

  private DemoInventory() {}

  /**
   * Takes the metrics ports of the agents and the mount, and when each agent that is down ended.
   */
  static Inventory of(
      Secret key, List<Endpoint> agents, Map<Integer, Instant> ended, Endpoint mount) {
    var nodes = new ArrayList<Inventory.Node>();
    var shares = new ArrayList<Inventory.Share>();
    long lend = Sampler.MAX_BYTES;
    for (int i = 0; i < agents.size(); i++) {
      String name = "agent-" + (i + 1);
      Instant since = ended.get(i);
      if (since != null) {
        nodes.add(Inventory.Node.down(name, name, since.toEpochMilli()));
      } else {
        nodes.add(
            new Inventory.Node(
                name, name, NodeFigures.State.LENDING, lend, 0, lend, 1, agents.get(i), null));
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
            "An agent is down.",
            shares,
            List.of(new Inventory.Workload("mount", "mount", true, mount)),
            /* singleWriter= */ false,
            /* hasRevision= */ false,
            ClaimSpec.Bypass.NEVER,
            Inventory.Past.NONE,
            /* isDemo= */ true);
    return new Inventory(nodes, List.of(claim));
  }
}
