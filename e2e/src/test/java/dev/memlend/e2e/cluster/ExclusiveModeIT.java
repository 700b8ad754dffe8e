package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Metrics;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** In Exclusive mode the agents hold only what the pod's local cache evicts. */
class ExclusiveModeIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  @Test
  void pagesGoToAgentsOnlyWhenTheyLeaveTheLocalCache() {
    var claim =
        new Claim(sandbox, "victims", "{size: 768Mi, mode: Exclusive, localCache: 32Mi}").apply();
    var volume = Volume.create(sandbox, "victims");
    var small = volume.writeTree("small", 16);
    var large = volume.writeTree("large", 256);
    var pod = new Workload(sandbox, "reader", claim, volume).start().awaitAgentsOf(claim);
    eventually("earlier claims' memory to be freed").until(() -> lent() == 0);

    pod.read(small);
    assertThat(lent()).as("lent while everything fits in the local cache").isZero();

    pod.read(large);

    Metrics second = pod.read(large);
    second.assertVolumeAtMost(large.bytes() * 5 / 100);
    second.assertRemoteAtLeast(large.bytes() * 3 / 4);
  }

  private static long lent() {
    return sandbox.memlend().agentsTotal("memlend_agent_lent_bytes");
  }
}
