package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;

import java.time.Duration;

/** A neighbour on a node that takes the memory which the node's agent could lend. */
final class MemoryPressure implements AutoCloseable {
  private final Sandbox sandbox;
  private final String node;
  private final RunningPod neighbour;

  MemoryPressure(Sandbox sandbox, String node) {
    this.sandbox = sandbox;
    this.node = node;
    neighbour = HostPod.start(sandbox, "neighbour-" + node, node);
  }

  /** Allocates until the agent has nothing to lend, and so stays clear of the node's reserve. */
  void takeAllThatIsLendable() {
    eventually("the agent on " + node + " to have nothing to lend")
        .pollInterval(Duration.ofSeconds(1))
        .until(
            () -> {
              long lendable =
                  sandbox.memlend().agentMetrics(node).get("memlend_agent_lendable_bytes");
              neighbour.sh(
                  "dd if=/dev/zero bs=1M count=%d >>%s/ballast"
                      .formatted(lendable >> 20, HostPod.RAM));
              return lendable == 0;
            });
  }

  void assertNeighbourUnharmed() {
    neighbour.assertNeverRestarted();
  }

  @Override
  public void close() {
    neighbour.deleteWithin(Duration.ofMinutes(1));
  }
}
