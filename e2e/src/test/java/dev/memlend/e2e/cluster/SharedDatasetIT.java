package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.protocol.CacheStats;
import java.io.IOException;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A team reads weights from the platform's claim, and its own data from its own. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class SharedDatasetIT {
  @RegisterExtension static final Sandbox platform = Sandbox.restricted();
  @RegisterExtension static final Sandbox team = Sandbox.restricted();

  private static Claim weights;
  private static Volume.Tree warmed;
  private static Volume.Tree unread;
  private static RunningPod owner;
  private static RunningPod guest;

  @BeforeAll
  static void cacheTheWeightsOnce() {
    weights =
        new Claim(
                platform,
                "weights",
                "{size: 128Mi, localCache: 1Mi, sharedWith: [%s]}".formatted(team.namespace()))
            .apply();
    var own = new Claim(team, "own", "{size: 64Mi, localCache: 2Mi}").apply();
    var models = Volume.create(platform, "models").alsoIn(team);
    Volume.create(team, "scratch").sh("head -c 4000000 /dev/urandom >file");
    unread = models.writeTree("unread", 16);
    warmed = models.writeTree("warmed", 16);
    platform
        .cluster()
        .kubectl(
            "annotate",
            "pv",
            platform.namespace() + "-models",
            team.namespace() + "-models",
            "memlend.dev/dataset=llama");
    new Workload(team, "guest", own, models)
        .with(
            """
            containers: [{name: app, volumeMounts: [{name: scratch, mountPath: /scratch}]}]
            volumes: [{name: scratch, persistentVolumeClaim: {claimName: scratch}}]
            """)
        .annotated("memlend.dev/volumes", "scratch,data=" + platform.namespace() + "/weights")
        .submit();
    owner = new Workload(platform, "owner", weights, models).start().awaitAgentsOf(weights);
    guest = RunningPod.whenReady(team.cluster(), team.namespace(), "guest");
    owner.read(warmed);
    eventually("the guest's placement")
        .until(() -> statsOf("data").agentsUp() == weights.grants().size());
  }

  @Test
  @Order(1)
  void theGuestHitsTheOwnersPagesThroughItsOwnPv() throws IOException {
    assertThat(guest.checksum(warmed.pathInPod())).isEqualTo(warmed.checksum());

    assertThat(statsOf("data").remote().bytes()).isGreaterThan(warmed.bytes() * 9 / 10);
    assertThat(statsOf("").remote().bytes()).isZero();
  }

  @Test
  @Order(2)
  void itsMissesGoToItsVolumeAndFillNothing() {
    assertThat(guest.checksum(unread.pathInPod())).isEqualTo(unread.checksum());

    assertThat(owner.read(unread).bytesFrom("volume")).isGreaterThan(unread.bytes() / 2);
  }

  @Test
  @Order(3)
  void eachVolumeCountsForItsOwnClaim() throws IOException {
    eventually("its own file to be cached in its own claim")
        .until(
            () -> {
              guest.sh("dd if=/scratch/file of=/dev/null iflag=direct bs=1M");
              return statsOf("").remote().bytes() > 0;
            });

    var shared = new Plugin(platform).json("top", "claims").at("/items/0");
    var own = new Plugin(team).json("top", "claims").at("/items/0");
    assertThat(shared.get("podsMeasured").asInt()).isEqualTo(2);
    assertThat(shared.at("/total/remoteBytes").asLong())
        .isEqualTo(statsOf("data").remote().bytes());
    assertThat(own.at("/total/remoteBytes").asLong()).isEqualTo(statsOf("").remote().bytes());
  }

  @Test
  @Order(4)
  void aNamespaceThatIsWithdrawnReadsItsVolumeAgain() throws IOException {
    new Claim(platform, "weights", "{size: 128Mi, localCache: 1Mi, sharedWith: []}").apply();

    eventually("the guest to leave the claim").until(() -> statsOf("data").agentsUp() == 0);
    assertThat(guest.checksum(warmed.pathInPod())).isEqualTo(warmed.checksum());
    assertThat(guest.log("memlend")).contains("does not list " + team.namespace());
    assertThat(statsOf("").agentsUp()).isPositive();
    guest.assertNeverRestarted();
  }

  private static CacheStats statsOf(String cache) throws IOException {
    String path =
        "/api/v1/namespaces/%s/pods/guest:9741/proxy/stats?cache=%s"
            .formatted(team.namespace(), cache);
    return CacheStats.fromJson(team.cluster().kubectl("get", "--raw", path).getBytes(UTF_8));
  }
}
