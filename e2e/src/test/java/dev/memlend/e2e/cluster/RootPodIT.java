package dev.memlend.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A pod that names no user, as most do, in a namespace that enforces the Baseline level. */
class RootPodIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.baseline();

  @Test
  void isCachedAndKeepsRootsRightsOnTheVolume() {
    var claim = new Claim(sandbox, "files", "{size: 512Mi, localCache: 1Mi}").apply();
    var volume = Volume.create(sandbox, "files");
    volume.sh("echo private >secret; chown 4711:4711 secret; chmod 600 secret");
    var tree = volume.writeTree("tree", 256);
    var pod = new Workload(sandbox, "root", claim, volume).withNoSecurityContext().start();

    pod.awaitAgentsOf(claim).read(tree);
    pod.read(tree).assertWarm(tree.bytes());

    assertThat(pod.sh("cat /data/secret")).isEqualTo("private");
    pod.sh("cd /data; touch own given; chown 4711:4712 given");
    assertThat(volume.sh("stat -c %u:%g own given").lines()).containsExactly("0:0", "4711:4712");
  }
}
