package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** In a pool of six slabs, a claim that was used gives way while it is idle, and not after. */
class IdleClaimIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  @Test
  void anIdleClaimGivesWayToABusyOneAndGetsItsFloorBackWhenItWakes() {
    var volume = Volume.create(sandbox, "data");
    var small = volume.writeTree("small", 16);
    var large = volume.writeTree("large", 256);
    var sleeper =
        new Claim(sandbox, "sleeper", "{size: 192Mi, minSize: 192Mi, priority: 8}").apply();
    var sleeperPod = new Workload(sandbox, "sleeper", sleeper, volume).start().awaitAgents(3);
    sleeperPod.read(small);

    List<String> nodes = sandbox.memlend().nodes();
    sandbox.onCleanUp(() -> nodes.forEach(node -> setMaxLend(node, "null")));
    nodes.forEach(node -> setMaxLend(node, nodes.indexOf(node) < 3 ? "\"128Mi\"" : "0"));
    var busy = new Claim(sandbox, "busy", "{size: 384Mi, priority: 1, localCache: 8Mi}");
    busy.tryApply().orFail();
    try (var _ = new ReadLoop(new Workload(sandbox, "busy", busy, volume).start(), large)) {
      eventually("the idle claim to give way")
          .untilAsserted(
              () -> {
                assertThat(slabsOf(sleeper)).isEqualTo(1);
                assertThat(slabsOf(busy)).as("more than the other's floor leaves").isGreaterThan(3);
                assertThat(
                        sandbox
                            .cluster()
                            .kubectl("get", "cacheclaim/sleeper", "-n", sandbox.namespace()))
                    .contains("True", "Idle");
              });
      try (var _ = new ReadLoop(sleeperPod, large)) {
        eventually("its floor to come back").untilAsserted(sleeper::assertGranted);
        assertThat(slabsOf(busy)).isBetween(1, 3);
      }
    }
  }

  private static int slabsOf(Claim claim) {
    return claim.grants().values().stream().mapToInt(Integer::intValue).sum();
  }

  private static void setMaxLend(String node, String json) {
    sandbox
        .cluster()
        .kubectl(
            "patch",
            "memorydonor",
            node,
            "--type=merge",
            "--patch={\"spec\": {\"maxLend\": " + json + "}}");
  }
}
