package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.WarmupStatus;
import dev.memlend.e2e.Command;
import dev.memlend.e2e.Waits;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A CacheWarmup fills any kind of claim, and lets nobody do more than before. */
class WarmupIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private static final String OPERATOR =
      "--as=system:serviceaccount:memlend-system:memlend-operator";

  private final Cluster cluster = sandbox.cluster();
  private final String namespace = sandbox.namespace();

  @Test
  void theFirstPassComesFromAgentsEvenForAClaimThatKeepsLeast() {
    var claim =
        new Claim(
                sandbox,
                "picky",
                "{size: 512Mi, mode: Exclusive, admission: SecondRead, localCache: 1Mi}")
            .apply();
    var volume = Volume.create(sandbox, "files");
    volume.sh(
        "mkdir -p 'all/$(HOME) é'; head -c 1000 /dev/urandom >private; chmod 600 private; ln -s /etc out");
    var tree = volume.writeTree("all/tree", 128);
    create("private", "{claim: picky, pvc: files, parallelism: 1, paths: [private]}").orFail();
    create("link", "{claim: picky, pvc: files, parallelism: 1, paths: [out]}").orFail();

    var reader = new Workload(sandbox, "reader", claim, volume).start().awaitAgentsOf(claim);
    warm(tree);

    var firstPass = reader.read(tree);

    reader.deleteWithin(Duration.ofMinutes(1));
    firstPass.assertVolumeAtMost(tree.bytes() * 5 / 100 - 1);
    assertThat(firstPass.bytesFrom("remote") + firstPass.bytesFrom("local"))
        .isGreaterThan(tree.bytes() * 95 / 100);
    assertThat(outcomeOf("private")).contains("Unreadable", "runAsUser");
    assertThat(outcomeOf("link")).contains("BadPath", "leads out of the volume");

    assertThat(cluster.kubectl("get", "cachewarmups", "-n", namespace)).contains(" Warm ");
    new Plugin(sandbox).run("refresh", "picky").orFail();
    eventually("the warm-up to stop being Ready")
        .untilAsserted(
            () ->
                assertThat(cluster.kubectl("get", "cachewarmups", "-n", namespace))
                    .contains(" Outdated ")
                    .doesNotContain(" Warm "));
  }

  @Test
  void underAMetadataTtlTheNamesAreWarmedTooAndARefreshShowsChanges() {
    var claim = new Claim(sandbox, "named", "{size: 128Mi, metadataTtl: Forever}").apply();
    var volume = Volume.create(sandbox, "names");
    volume.sh("mkdir d; for i in $(seq 200); do echo $i >d/f$i; done");
    Waits.letFilesSettle();
    create("names", "{claim: named, pvc: names, parallelism: 1, runAsUser: 1000, runAsGroup: 1000}")
        .orFail();
    var reader = new Workload(sandbox, "walker", claim, volume).start().awaitAgentsOf(claim);
    assertThat(outcomeOf("names")).contains("reason=Warm");

    // Only the cache can still know of these.
    volume.sh("rm d/f7; echo changed >d/f8; touch d/new");
    assertThat(reader.sh("cd /data/d; ls | wc -l; cat f7 f8; test ! -e new").lines())
        .containsExactly("200", "7", "8");

    new Plugin(sandbox).run("refresh", "named").orFail();
    eventually("the changes to show")
        .untilAsserted(
            () ->
                assertThat(reader.trySh("cd /data/d; test ! -e f7; cat f8 new").out())
                    .startsWith("changed"));
    reader.deleteWithin(Duration.ofMinutes(1));
    cluster.kubectl("delete", "cachewarmup/names", "-n", namespace);
  }

  @Test
  void keepWarmRefillsWhatTheAgentsLost() {
    var claim = new Claim(sandbox, "kept", "{size: 128Mi}").apply();
    Volume.create(sandbox, "parts").writeTree("tree", 32);

    create(
            "kept",
            "{claim: kept, pvc: parts, parallelism: 1, keepWarm: true, paths: ['tree/*/7*.bin']}")
        .orFail();
    assertThat(outcomeOf("kept")).contains("reason=Warm");
    eventually("the agents to report the pages")
        .until(() -> statusOf("kept").peakBytes() == 2 * 7_340_032);

    for (String node : claim.grants().keySet()) {
      cluster.kubectl(
          "delete",
          "pod",
          "-n",
          Installation.NAMESPACE,
          sandbox.memlend().agentOn(node).getMetadata().getName(),
          "--wait=false");
    }
    eventually("a second run")
        .untilAsserted(
            () -> {
              assertThat(statusOf("kept").refills()).isPositive();
              assertThat(statusOf("kept").conditions()).matches(Installation::isReady);
            });

    claim.delete();
    eventually("the end of the claim to show")
        .untilAsserted(
            () -> assertThat(statusOf("kept").conditions().toString()).contains("ClaimDeleted"));
    cluster.kubectl("delete", "cachewarmup/kept", "-n", namespace);
    sandbox.memlend().awaitPool();
  }

  private WarmupStatus statusOf(String name) {
    return cluster.get(CacheWarmup.class, namespace, name).getStatus();
  }

  @Test
  void aSpecIsCheckedOnceAndNeverChanges() {
    assertThat(create("bad", "{claim: c, pvc: p, paths: [a/../../b]}").err())
        .contains("inside the volume");
    assertThat(create("bad", "{claim: c, pvc: p, rate: 1k}").err()).contains("at least 1Mi");
    assertThat(create("bad", "{claim: c}").err()).contains("either a pvc or a bucket");
    create("early", "{claim: later, pvc: p, paths: [a..b]}").orFail();
    var unseen =
        new KubernetesSerialization()
            .unmarshal(manifest("unseen", "{claim: c, pvc: p}"), CacheWarmup.class);
    assertThat(
            cluster
                .trySend(
                    unseen,
                    "create",
                    "-n",
                    namespace,
                    "--dry-run=server",
                    "-o=jsonpath={.status.conditions[0].status}")
                .orFail())
        .as("Ready, before the operator has seen it")
        .isEqualTo("Unknown");
    assertThat(create("early", "{claim: later, pvc: other}").err()).contains("cannot change");
    eventually("a reason")
        .untilAsserted(
            () ->
                assertThat(cluster.kubectl("get", "cachewarmup/early", "-n", namespace))
                    .contains("WaitingForClaim"));
  }

  @Test
  void anAuthorMustBeAllowedToCreateJobs() throws IOException {
    cluster.kubectl(
        "create", "rolebinding", "edit", "-n", namespace, "--clusterrole=edit", "--user=developer");
    cluster.kubectl(
        "create",
        "rolebinding",
        "cache",
        "-n",
        namespace,
        "--clusterrole=memlend-edit",
        "--user=cache-only");
    Path file =
        Files.writeString(
            Files.createTempFile("warmup", ".yaml"), manifest("mine", "{claim: c, pvc: p}"));
    Function<String, Command.Result> createAs =
        user ->
            cluster.tryKubectl(
                "create",
                "-n",
                namespace,
                "-f",
                file.toString(),
                "--dry-run=server",
                "--as=" + user);
    try {
      eventually("the developer's rights")
          .untilAsserted(() -> createAs.apply("developer").orFail());
      assertThat(createAs.apply("cache-only").err()).contains("must be allowed to create Jobs");
    } finally {
      Files.delete(file);
    }
  }

  @Test
  void theOperatorMayCreateNoOtherJob() {
    var refusal =
        cluster.tryKubectl(
            "create",
            "job",
            "other",
            "-n",
            namespace,
            "--image=other",
            "--dry-run=server",
            OPERATOR);
    assertThat(refusal.err()).contains("memlend-warmup-job", "denied");
  }

  private void warm(Volume.Tree tree) {
    JsonNode warmup =
        new Plugin(sandbox)
            .json("warm", "picky", "all/tree", "all/$(HOME) é", "--pvc=files", "--rate=40Mi");
    assertThat(warmup.at("/status/readBytes").asLong()).isEqualTo(tree.bytes());
    String workers = "memlend.dev/warmup=" + warmup.at("/metadata/name").asText();
    assertThat(cluster.list(Pod.class, "-n", namespace, "-l", workers)).hasSize(2);
  }

  private Command.Result create(String name, String spec) {
    return cluster.tryApply(namespace, manifest(name, spec));
  }

  private static String manifest(String name, String spec) {
    return "apiVersion: memlend.dev/v1alpha1\nkind: CacheWarmup\nmetadata: {name: %s}\nspec: %s\n"
        .formatted(name, spec);
  }

  private String outcomeOf(String name) {
    cluster.kubectl(
        "wait",
        "cachewarmup/" + name,
        "-n",
        namespace,
        "--for=jsonpath={.status.completionTime}",
        "--timeout=2m");
    return cluster.get(CacheWarmup.class, namespace, name).getStatus().conditions().toString();
  }
}
