package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.MemoryDonor;
import dev.memlend.e2e.Command;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.authentication.TokenReviewBuilder;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What Memlend's own pods may do, as the API server judges it. */
class PrivilegesIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private final Cluster cluster = sandbox.cluster();

  @Test
  void anAgentWritesOnlyTheStatusOfItsOwnDonor() {
    var nodes = sandbox.memlend().nodes();
    Pod agent = sandbox.memlend().agentOn(nodes.getFirst());
    String token =
        cluster.kubectl(
            "create",
            "token",
            "memlend-agent",
            "-n",
            Installation.NAMESPACE,
            "--bound-object-kind=Pod",
            "--bound-object-name=" + agent.getMetadata().getName());
    // Impersonated, since a kubeconfig's client certificate would win over a token.
    var review = new TokenReviewBuilder().withNewSpec().withToken(token).endSpec().build();
    String node =
        cluster
            .trySend(
                review,
                "create",
                "--output=jsonpath={.status.user.extra.authentication\\.kubernetes\\.io/node-name[0]}")
            .orFail();
    String extra = "--as-user-extra=authentication.kubernetes.io/node-name=" + node;
    String refusal = "may write only the MemoryDonor of the node";

    // Each may meet a newer version of its donor first.
    eventually("the API server's verdicts")
        .untilAsserted(
            () -> {
              writeAsAgent(nodes.getFirst(), "/status", extra).orFail();
              assertThat(writeAsAgent(nodes.getLast(), "/status", extra).err()).contains(refusal);
              assertThat(writeAsAgent(nodes.getFirst(), "/status").err()).contains(refusal);
              assertThat(writeAsAgent(nodes.getFirst(), "", extra).err())
                  .contains("cannot update resource \"memorydonors\"");
            });
  }

  @Test
  void theOnlySecretThatAnyPartReadsIsTheOperatorsOwn() {
    assertThat(may("operator", "get", "secret/memlend-operator", Installation.NAMESPACE)).isTrue();

    assertThat(may("operator", "get", "secret/other", Installation.NAMESPACE)).isFalse();
    assertThat(may("agent", "get", "secret/memlend-operator", Installation.NAMESPACE)).isFalse();
    assertThat(may("operator", "get", "secret/memlend-operator", sandbox.namespace())).isFalse();
    assertThat(may("operator", "list", "secrets", sandbox.namespace())).isFalse();
    assertThat(may("operator", "watch", "secrets", sandbox.namespace())).isFalse();
    assertThat(sandbox.memlend().pods("node-plugin"))
        .isNotEmpty()
        .noneMatch(pod -> pod.getSpec().getAutomountServiceAccountToken());
  }

  @Test
  void onlyTheNodePluginIsPrivileged() {
    assertThat(restrictedLevelsObjectionTo("operator")).isEmpty();
    // Its one hostPath is /sys/fs/cgroup, read-only.
    assertThat(restrictedLevelsObjectionTo("agent"))
        .matches("(?s).*: restricted volume types \\(volume \"cgroup\"[^)]*\\)\\s*");
    assertThat(restrictedLevelsObjectionTo("node-plugin")).contains("privileged");
  }

  private String restrictedLevelsObjectionTo(String component) {
    Pod pod = sandbox.memlend().pods(component).getFirst();
    pod.setMetadata(new ObjectMetaBuilder().withName(component).build());
    pod.getSpec().setServiceAccount("default");
    pod.getSpec().setServiceAccountName("default");
    return cluster.trySend(pod, "create", "-n", sandbox.namespace(), "--dry-run=server").err();
  }

  private Command.Result writeAsAgent(String name, String subresource, String... flags) {
    var donor = cluster.get(MemoryDonor.class, sandbox.namespace(), name);
    String path = "/apis/" + donor.getApiVersion() + "/memorydonors/" + name + subresource;
    var words = Stream.of("replace", "--raw=" + path + "?dryRun=All", as("agent"));
    return cluster.trySend(donor, Stream.concat(words, Stream.of(flags)).toArray(String[]::new));
  }

  private boolean may(String component, String verb, String resource, String namespace) {
    String answer =
        cluster
            .tryKubectl("auth", "can-i", verb, resource, "-n", namespace, as(component))
            .out()
            .strip();
    assertThat(answer).isIn("yes", "no");
    return answer.equals("yes");
  }

  private static String as(String component) {
    return "--as=system:serviceaccount:" + Installation.NAMESPACE + ":memlend-" + component;
  }
}
