package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** {@code kubectl memlend} on a cluster. WarmupIT covers {@code warm}. */
class PluginIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private static Claim claim;
  private static Volume volume;

  private final Plugin plugin = new Plugin(sandbox);

  @BeforeAll
  static void makeClaim() {
    claim = new Claim(sandbox, "seen", "{size: 128Mi}").apply();
    volume = Volume.create(sandbox, "files");
  }

  @Test
  void topAndExplainShowAColdRead() throws IOException {
    var tree = volume.writeTree("tree", 16);
    new Workload(sandbox, "reader", claim, volume).start().awaitAgentsOf(claim).read(tree);

    assertThat(plugin.run("top", "nodes").orFail())
        .contains("LENDABLE", "Lending")
        .contains(sandbox.memlend().nodes());
    assertThat(plugin.run("top", "claims", "-A").orFail())
        .containsPattern(sandbox.namespace() + " +seen +128Mi +128Mi");
    assertThat(plugin.json("top", "claims").at("/items/0/total/volumeBytes").asLong())
        .isBetween(tree.bytes() / 2, tree.bytes());
    assertThat(plugin.run("explain", "seen").orFail()).contains("128Mi granted", "cold");
  }

  @Test
  void doctorNamesEachFixAndPassesOnceTheyAreMade() {
    Cluster cluster = sandbox.cluster();
    String node = sandbox.memlend().nodes().getFirst();
    var stray =
        new Workload(sandbox, "stray", new Claim(sandbox, "typo", "{}"), volume)
            .on("no-such-node")
            .submit();
    var old =
        new Workload(sandbox, "old", claim, volume).on("no-such-node").withOldSidecar().submit();
    cluster.kubectl(
        "patch", "memorydonor", node, "--type=merge", "-p", "{\"spec\": {\"paused\": true}}");
    try {
      var sick = plugin.run("doctor");
      assertThat(sick.exitCode()).isEqualTo(1);
      assertThat(sick.out())
          .contains(
              "stray: there is no CacheClaim 'typo'",
              "/old: an old sidecar",
              "fix: kubectl patch memorydonor " + node);
    } finally {
      cluster.kubectl(
          "patch", "memorydonor", node, "--type=merge", "-p", "{\"spec\": {\"paused\": false}}");
      stray.deleteWithin(Duration.ofMinutes(1));
      old.deleteWithin(Duration.ofMinutes(1));
    }
    eventually("a clean bill")
        .untilAsserted(
            () ->
                assertThat(plugin.run("doctor", "-o", "yaml").orFail())
                    .contains("the API server reaches it")
                    .doesNotContain("fix"));
  }

  @Test
  void kubectlCompletesClaims() {
    assertThat(
            plugin
                .kubectl("__complete", "memlend", "explain", "-n", sandbox.namespace(), "")
                .orFail())
        .startsWith("seen\n");
  }
}
