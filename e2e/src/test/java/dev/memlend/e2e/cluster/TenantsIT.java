package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.Waits.letFilesSettle;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Metrics;
import dev.memlend.protocol.PlacementRequest;
import dev.memlend.protocol.Secret;
import io.fabric8.kubernetes.api.model.Pod;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.UUID;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** One namespace's files are in the cache, and others are kept from them. */
@ExtendWith(LocalClusterOnly.class)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class TenantsIT {
  @RegisterExtension static final Sandbox team = Sandbox.restricted();
  @RegisterExtension static final Sandbox neighbours = Sandbox.restricted();

  private static final String SPEC = "{size: 192Mi, localCache: 1Mi}";
  private static final String PRIVATE = "private text " + UUID.randomUUID();
  private static final String PUBLIC = "public text " + UUID.randomUUID();
  private static final int FILE_BYTES = 8 << 20;
  private static final String READ = "dd if=/data/own/file iflag=direct bs=1M | md5sum";

  @TempDir static Path scratch;
  private static Claim claim;
  private static Volume volume;
  private static String checksum;
  private static RunningPod owner;
  private static RunningPod colleague;
  private static RunningPod neighbour;
  private static PlacementCall ownersCall;

  @BeforeAll
  static void cacheAPrivateFile() throws IOException {
    String node = team.memlend().nodes().getFirst();
    claim = new Claim(team, "data", SPEC).apply();
    volume = Volume.create(team, "data");
    checksum = write(volume, PRIVATE);
    new Workload(team, "owner", claim, volume).on(node).submit();
    new Workload(team, "colleague", claim, volume)
        .with("securityContext: {runAsUser: 1001}")
        .submit();

    // The same names throughout, and whatever a pod may say of itself points at the owner.
    var namesake = new Claim(neighbours, "data", SPEC.replace("}", ", encryption: false}")).apply();
    var theirs = Volume.create(neighbours, "data");
    write(theirs, PUBLIC);
    var workload = new Workload(neighbours, "owner", namesake, theirs).on(node);
    for (String key : List.of("memlend.dev/namespace", "kubernetes.io/metadata.name")) {
      workload
          .annotated(key, team.namespace())
          .manifest()
          .getMetadata()
          .getLabels()
          .put(key, team.namespace());
    }
    workload.annotated("memlend.dev/claim", team.namespace() + "/data");
    workload.annotated("memlend.dev/volumes", "data,../" + team.namespace() + "/data");
    neighbour = workload.start().awaitAgentsOf(namesake);

    owner = RunningPod.whenReady(team.cluster(), team.namespace(), "owner").awaitAgentsOf(claim);
    colleague = RunningPod.whenReady(team.cluster(), team.namespace(), "colleague");
    ownersCall = new PlacementCall(owner, scratch);
    letFilesSettle();
    warm(owner);
    warm(neighbour);
  }

  @Test
  @Order(1)
  void aPodGetsOnlyTheClaimOfItsOwnNamespaceWhateverItSaysOfItself() throws IOException {
    var owners = ownersCall.own();
    var others = new PlacementCall(neighbour, scratch).own();

    assertThat(owners.claim().token().claim()).hasToString(claim.get().getMetadata().getUid());
    assertThat(others.claim().token().claim())
        .hasToString(new Claim(neighbours, "data", SPEC).get().getMetadata().getUid());
    assertThat(others.claim().dataKey()).isNotEqualTo(owners.claim().dataKey());
    assertThat(others.volumes()).containsOnlyKeys("data").isNotEqualTo(owners.volumes());
  }

  @Test
  @Order(2)
  void onlyAPodsTokenForThisAudienceIsAnswered() {
    assertThat(ownersCall.with(tokenWith("--audience=" + PlacementRequest.AUDIENCE)))
        .startsWith("HTTP/1.1 403")
        .contains("not bound to a pod");
    assertThat(ownersCall.with(tokenWith("--bound-object-kind=Pod", "--bound-object-name=owner")))
        .startsWith("HTTP/1.1 401");
  }

  @Test
  @Order(3)
  void noAgentHoldsPlaintextOrAKey() throws IOException {
    var sought = new ArrayList<>(keys());
    sought.addAll(List.of(PRIVATE, PUBLIC));
    var found = new HashSet<String>();
    for (Pod agent : team.memlend().pods("agent")) {
      found.addAll(LocalProcess.of(agent).holds(sought));
    }

    // The claim with encryption off, and the sidecar, show that the search can succeed.
    assertThat(found).containsExactly(PUBLIC);
    assertThat(owner.sidecarProcess().holds(sought)).contains(PRIVATE, sought.getFirst());
  }

  @Test
  @Order(4)
  void aPodThatTheVolumeDeniesAFileCannotReadItFromTheCache() {
    assertThat(colleague.sh(READ)).isEqualTo(checksum);
    assertThat(colleague.sidecarMetrics().bytesFrom("remote")).isPositive();

    // On the folder, so that the file keeps its version and its cached pages stay good.
    volume.sh("chmod 700 own");

    var denied = colleague.trySh("cat /data/own/file");
    assertThat(denied.err()).contains("Permission denied");
    assertThat(denied.out()).isEmpty();
    readBy(owner).assertVolumeAtMost(0);
  }

  @Test
  @Order(5)
  void volumeAttributesAndLinksDoNotSteerTheNodePlugin() {
    Pod victim = owner.get();
    String uid = victim.getMetadata().getUid();
    String bait = volume.folderOnNodes(team.cluster().settings());
    String handoff = "/var/lib/kubelet/plugins/memlend.dev/pods/" + uid;
    Function<Boolean, Workload> crafted =
        readOnly ->
            new Workload(neighbours, "crafted-" + readOnly, claim, volume)
                .unlabelled()
                .on(victim.getSpec().getNodeName())
                .with(
                    """
        containers:
          - name: app
            volumeMounts: [{name: handoff, mountPath: /handoff}, {name: memlend-state, mountPath: /state}]
        volumes:
          - {name: memlend-state, emptyDir: {}}
          - name: handoff
            csi:
              driver: memlend.dev
              readOnly: %s
              volumeAttributes: {role: handoff, csi.storage.k8s.io/pod.uid: %s, path: "%3$s", targetPath: "%3$s"}
        """
                        .formatted(readOnly, uid, handoff));
    var writable = crafted.apply(false).submit();
    var pod = crafted.apply(true).start();
    pod.sh(
        "cd /state; ln -s %s mount; ln -s %s %s; ln -s %1$s/own/file data"
            .formatted(bait, handoff, uid));

    assertThat(Path.of("/proc/" + owner.sidecarProcess().pid() + "/root/memlend/handoff"))
        .isNotEmptyDirectory();
    assertThat(pod.sh("ls -A /handoff")).isEmpty();
    assertThat(pod.trySh("ln -s / /handoff/link").err()).contains("Read-only");
    assertThat(writable.awaitEvent("FailedMount")).contains("needs readOnly: true");

    pod.deleteWithin(Duration.ofMinutes(1));
    assertThat(volume.sh("md5sum <own/file")).isEqualTo(checksum);
    assertThat(Path.of("/proc/" + owner.sidecarProcess().pid() + "/root/memlend/handoff"))
        .isNotEmptyDirectory();
  }

  @Test
  @Order(6)
  void noSecretIsInALog() throws IOException {
    var logs = new StringBuilder(owner.log("memlend"));
    logs.append(
        team.cluster()
            .kubectl(
                "logs",
                "-n",
                Installation.NAMESPACE,
                "-l",
                "app.kubernetes.io/name=memlend",
                "--tail=-1"));

    assertThat(logs).contains("Caching on", "Registered with kubelet");
    // Every service-account token starts with "eyJ".
    assertThat(logs).doesNotContain(keys()).doesNotContain("eyJ", "PRIVATE KEY", PRIVATE);
  }

  @Test
  @Order(7)
  void aClaimMadeAgainStartsEmptyUnderAnotherKey() throws IOException {
    var before = ownersCall.own().claim();

    claim.delete();
    owner.awaitAgents(0);
    owner.awaitAgentsOf(claim.apply());

    assertThat(ownersCall.own().claim().dataKey()).isNotEqualTo(before.dataKey());
    // All but what the sidecar's own local tier held.
    assertThat(readBy(owner).get("memlend_cache_volume_bytes_total"))
        .isGreaterThanOrEqualTo(FILE_BYTES - (1 << 20));
    warm(owner);
  }

  /** The data key first, and then the operator's; as bytes, and as they are usually printed. */
  private static List<String> keys() throws IOException {
    String stored =
        team.cluster()
            .kubectl(
                "get",
                "secret/memlend-operator",
                "-n",
                Installation.NAMESPACE,
                "-o",
                "jsonpath={.data.root\\.key}");
    byte[] root = Base64.getDecoder().decode(stored);
    return Stream.of(
            ownersCall.own().claim().dataKey().toBytes(), root, Secret.fromMaterial(root).toBytes())
        .flatMap(
            key ->
                Stream.of(
                    new String(key, ISO_8859_1),
                    Base64.getEncoder().encodeToString(key),
                    HexFormat.of().formatHex(key)))
        .toList();
  }

  private static String tokenWith(String... flags) {
    var words = Stream.of("create", "token", "default", "-n", team.namespace());
    return team.cluster().kubectl(Stream.concat(words, Stream.of(flags)).toArray(String[]::new));
  }

  private static String write(Volume into, String line) {
    return into.sh(
        "mkdir own; { yes '%s' || true; } | head -c %d >own/file; chown -R %d own; md5sum <own/file"
            .formatted(line, FILE_BYTES, Workload.USER));
  }

  private static void warm(RunningPod pod) {
    eventually("the file to be cached")
        .until(
            () -> readBy(pod),
            pass -> pass.bytesFrom("volume") == 0 && pass.bytesFrom("remote") > 0);
  }

  private static Metrics readBy(RunningPod pod) {
    var sidecar = pod.sidecarProcess();
    Metrics before = sidecar.metrics();
    pod.sh(READ);
    return sidecar.metrics().since(before);
  }
}
