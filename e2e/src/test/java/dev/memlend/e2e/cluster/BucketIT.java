package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.S3Link;
import dev.memlend.e2e.S3Server;
import io.fabric8.kubernetes.api.model.Pod;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.HexFormat;
import java.util.Random;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** The bucket example, at the Restricted level, on a server that checks signatures. */
@ExtendWith(LocalClusterOnly.class)
class BucketIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();
  private static S3Server s3;
  private static S3Link link;

  private final Cluster cluster = sandbox.cluster();
  private final String namespace = sandbox.namespace();

  @BeforeAll
  static void startTheServer(@TempDir Path folder) throws Exception {
    s3 = new S3Server(folder);
    link = new S3Link(s3, ControlNetwork.listen());
  }

  @AfterAll
  static void stopTheServer() throws IOException {
    link.close();
    s3.close();
  }

  @Test
  void podsReadABucketThatWasWarmedAndSeeItsChangesAfterARefresh() throws Exception {
    byte[] weights = new byte[5_000_000];
    new Random(1).nextBytes(weights);
    s3.put("data/llama/model.bin", weights);
    s3.put("data/llama/more/config é+.json", "one");
    createSecret("bucket-keys", "reader" + S3Server.KEY_SUFFIX);
    cluster.apply(namespace, example());
    var first = RunningPod.whenReady(cluster, namespace, podOf("server"));
    String digest = HexFormat.of().formatHex(MessageDigest.getInstance("MD5").digest(weights));

    assertThat(first.sh("md5sum /model/model.bin")).startsWith(digest);
    assertThat(first.trySh("touch /model/new").err()).contains("Read-only file system");
    assertThat(first.sh("env; cat /proc/mounts")).doesNotContain("AWS_", "secret/model");

    assertThat(new Plugin(sandbox).json("warm", "weights").at("/status/readBytes").asLong())
        .isEqualTo(weights.length + 3);

    long gets = link.gets.get();
    long requests = link.requests.get();
    cluster.apply(namespace, example().replaceAll(": server\\b", ": second"));
    var second = RunningPod.whenReady(cluster, namespace, podOf("second"));
    assertThat(second.sh("md5sum /model/model.bin; cat /model/more/*"))
        .startsWith(digest)
        .endsWith("one");
    assertThat(link.gets.get() - gets).as("GETs of the second pod").isZero();
    assertThat(link.requests.get() - requests).as("its requests").isLessThanOrEqualTo(5);

    s3.put("data/llama/more/config é+.json", "two");
    assertThat(second.sh("cat /model/more/*")).isEqualTo("one");
    new Plugin(sandbox).run("refresh", "weights").orFail();
    eventually("the new object")
        .untilAsserted(() -> assertThat(second.sh("cat /model/more/*")).isEqualTo("two"));
    second.assertNeverRestarted();
    assertThat(second.log("memlend")).doesNotContain(S3Server.KEY_SUFFIX);
  }

  @Test
  void aWrongKeyIsNamedInAnEvent() throws IOException {
    createSecret("wrong-keys", "not-the-key");
    cluster.apply(
        namespace,
        example().replace("bucket-keys", "wrong-keys").replaceAll(": server\\b", ": refused"));

    assertThat(new RunningPod(cluster, namespace, podOf("refused")).awaitEvent("SidecarFailed"))
        .contains("s3://data/llama/", "the secret key is wrong")
        .doesNotContain("not-the-key");
    // It must also be possible to delete a pod whose mount never had a sidecar.
    cluster.kubectl(
        "delete", "deployment/refused", "-n", namespace, "--cascade=foreground", "--timeout=90s");
  }

  private String example() throws IOException {
    return Files.readString(Checkout.ROOT.resolve("examples/weights-in-a-bucket.yaml"))
        .replaceAll(" image: .*", " image: " + cluster.settings().toolboxImage())
        .replace("s3://models/llama", "s3://data/llama\n              endpoint: " + link.url())
        // This bucket is as near as the agents, and would rightly be read in their place.
        .replace("size: 1Gi", "size: 1Gi\n  bypass: Never");
  }

  private void createSecret(String name, String key) {
    cluster.kubectl(
        "create",
        "secret",
        "generic",
        name,
        "-n",
        namespace,
        "--from-literal=AWS_ACCESS_KEY_ID=reader",
        "--from-literal=AWS_SECRET_ACCESS_KEY=" + key + "\n");
  }

  private String podOf(String app) {
    return eventually("a pod of " + app)
        .until(
            () -> cluster.list(Pod.class, "-n", namespace, "-l", "app=" + app),
            pods -> !pods.isEmpty())
        .getFirst()
        .getMetadata()
        .getName();
  }
}
