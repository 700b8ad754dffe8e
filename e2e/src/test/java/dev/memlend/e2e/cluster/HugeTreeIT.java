package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Nothing walks a volume, so neither its size nor its speed bears on a claim's start or end. */
class HugeTreeIT {

  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  @Test
  void aClaimAndItsPodComeAndGoWithoutListingAFolder() {
    var volume = Volume.create(sandbox, "huge");
    volume.sh("for i in $(seq 50); do mkdir -p tree/$i; (cd tree/$i; seq 400 | xargs touch); done");
    // Listing a folder sets its access time, so they are named without a glob.
    String folders = ". tree $(seq 50 | sed s,^,tree/,)";
    volume.sh("touch -d @86400 " + folders);
    String countListed = "stat -c %X " + folders + " | grep -cvx 86400 || true";

    var claim = new Claim(sandbox, "huge", "{size: 192Mi}").apply();
    var pod = new Workload(sandbox, "app", claim, volume).start().awaitAgentsOf(claim);
    claim.delete();
    eventually("the grants to go").until(() -> claim.grants().isEmpty());
    assertThat(volume.sh(countListed).strip()).as("folders listed").isEqualTo("0");

    pod.sh("ls " + Workload.MOUNT + "/tree/7");
    sandbox
        .cluster()
        .kubectl("delete", "pvc", volume.name(), "-n", sandbox.namespace(), "--wait=false");
    pod.deleteWithin(Duration.ofMinutes(1));
    assertThat(volume.sh(countListed).strip()).as("only what the app listed").isEqualTo("1");
  }
}
