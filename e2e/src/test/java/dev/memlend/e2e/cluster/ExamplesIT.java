package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.memlend.e2e.Checkout;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Applies the examples. The API server judges each as it is; to run them, BusyBox stands in for the
 * images and a folder for the storage.
 */
class ExamplesIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private final Cluster cluster = sandbox.cluster();
  private final String namespace = sandbox.namespace();

  @Test
  void trainingStartsOnceTheDataIsWarm() throws IOException {
    String example = accepted("training-on-nfs.yaml");
    var tree = Volume.create(sandbox, "datasets").writeTree("train", 16);
    cluster.apply(namespace, example.substring(example.indexOf("apiVersion: memlend.dev")));

    cluster.kubectl(
        "wait", "cachewarmup/train", "-n", namespace, "--for=condition=Ready", "--timeout=3m");
    cluster.kubectl(
        "patch", "job", "training", "-n", namespace, "-p", "{\"spec\": {\"suspend\": false}}");
    cluster.kubectl(
        "wait", "job/training", "-n", namespace, "--for=condition=Complete", "--timeout=3m");

    assertThat(cluster.kubectl("logs", "job/training", "-n", namespace, "-c", "trainer").lines())
        .hasSize(3)
        .containsOnly(Long.toString(tree.bytes()));
    assertThat(cluster.kubectl("logs", "job/training", "-n", namespace, "-c", "memlend"))
        .contains("Serving volume data");
    cluster.kubectl("delete", "cacheclaim/datasets", "-n", namespace);
  }

  @Test
  void theDatabaseGetsItsDiskThroughTheCacheAndIsWarmedWhereItRuns() throws IOException {
    String example = accepted("database-on-cloud-disk.yaml");
    var disk = Volume.createLocal(sandbox, "data-postgres-0", sandbox.memlend().nodes().getFirst());
    cluster.kubectl(
        "create",
        "secret",
        "generic",
        "postgres",
        "-n",
        namespace,
        "--from-literal=password=example");
    String script = "umask 077; grep postgresql/data /proc/mounts >$PGDATA; " + Workload.IDLE;
    cluster.apply(
        namespace,
        example.replace(
            "          env:", "          command: [sh, -c, \"" + script + "\"]\n          env:"));

    eventually("a write through the mount")
        .untilAsserted(() -> assertThat(disk.sh("cat pgdata")).contains("fuse"));
    RunningPod.whenReady(cluster, namespace, "postgres-0");
    JsonNode warmup = new Plugin(sandbox).json("warm", "postgres");
    assertThat(warmup.at("/spec/runAsUser").asInt()).isEqualTo(999);
    assertThat(warmup.at("/status/readBytes").asLong()).isPositive();
    cluster.kubectl("delete", "statefulset/postgres", "cacheclaim/postgres", "-n", namespace);
  }

  /** Its pods need GPUs, so it is not run. */
  @Test
  void theModelServerIsAccepted() throws IOException {
    accepted("vllm-on-nfs.yaml");
  }

  @Test
  void eachTeamGetsWhatItsQuotaAllows() {
    cluster.kubectl("apply", "-f", file("two-teams.yaml").toString());
    try {
      eventually("both grants")
          .untilAsserted(
              () ->
                  assertThat(cluster.kubectl("get", "cacheclaims", "-A"))
                      .containsPattern("team-search +index +True +1Gi +1Gi")
                      .containsPattern(
                          "team-research +experiments +True +2Gi +512Mi .* QuotaExceeded"));
    } finally {
      cluster.kubectl("delete", "-f", file("two-teams.yaml").toString(), "--wait=false");
    }
  }

  /** The example with the test's image, once the API server has taken it without a warning. */
  private String accepted(String name) throws IOException {
    cluster.kubectl(
        "create",
        "-n",
        namespace,
        "-f",
        file(name).toString(),
        "--dry-run=server",
        "--warnings-as-errors");
    return Files.readString(file(name))
        .replaceAll(" image: .*", " image: " + cluster.settings().toolboxImage());
  }

  private static Path file(String name) {
    return Checkout.ROOT.resolve("examples").resolve(name);
  }
}
