package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;

import dev.memlend.e2e.AgentMemory;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HexFormat;
import java.util.concurrent.ThreadLocalRandom;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterTestExecutionCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * One test class's part of the cluster: a namespace at a Pod Security level, removed afterwards.
 * Register it in a static field. It installs the chart first, and saves {@link Diagnostics} when a
 * test or the class's set-up fails.
 */
final class Sandbox implements BeforeAllCallback, AfterTestExecutionCallback, AfterAllCallback {
  private static final String OWNER_LABEL = "e2e.memlend.dev/sandbox";

  private final String level;
  private final String namespace =
      "memlend-e2e-" + HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextInt());
  private final Cluster cluster = new Cluster(Settings.fromEnvironment());
  private final Installation memlend = new Installation(cluster);
  private final Deque<Runnable> cleanUps = new ArrayDeque<>();
  private AgentMemory agentMemory = AgentMemory.HELD;

  private Sandbox(String level) {
    this.level = level;
  }

  static Sandbox restricted() {
    return new Sandbox("restricted");
  }

  static Sandbox baseline() {
    return new Sandbox("baseline");
  }

  /** For the tests of the lender's promises. */
  Sandbox withReclaimableMemory() {
    agentMemory = AgentMemory.RECLAIMABLE;
    return this;
  }

  Cluster cluster() {
    return cluster;
  }

  Installation memlend() {
    return memlend;
  }

  String namespace() {
    return namespace;
  }

  /** Where privileged helpers run, apart from the workloads under test. */
  String hostNamespace() {
    return namespace + "-host";
  }

  /** The labels of what the sandbox makes outside its namespaces, as YAML. */
  String ownerLabel() {
    return OWNER_LABEL + ": " + namespace;
  }

  /** Runs after the workloads are gone, while the helpers still run. */
  void onCleanUp(Runnable step) {
    cleanUps.push(step);
  }

  @Override
  public void beforeAll(ExtensionContext context) {
    memlend.ensure(agentMemory);
    createNamespace(namespace, level);
    createNamespace(hostNamespace(), "privileged");
  }

  @Override
  public void afterTestExecution(ExtensionContext context) {
    diagnoseIfFailed(context, context.getRequiredTestMethod().getName());
  }

  @Override
  public void afterAll(ExtensionContext context) {
    diagnoseIfFailed(context, "setUp");
    try {
      cluster.kubectl(
          "delete", "deployments,pods,cacheclaims", "--all", "-n", namespace, "--timeout=2m");
      cleanUps.forEach(Runnable::run);
    } finally {
      // Kubernetes takes its time over these, and nothing that is left in them matters to a test.
      cluster.kubectl(
          "delete",
          "namespaces,persistentvolumes",
          "-l",
          OWNER_LABEL + "=" + namespace,
          "--wait=false");
    }
  }

  private void createNamespace(String name, String enforced) {
    cluster.apply(
        name,
        """
        apiVersion: v1
        kind: Namespace
        metadata:
          name: %s
          labels: {pod-security.kubernetes.io/enforce: %s, %s}
        """
            .formatted(name, enforced, ownerLabel()));
    eventually("the service account of " + name)
        .untilAsserted(() -> cluster.kubectl("get", "serviceaccount/default", "-n", name));
  }

  private void diagnoseIfFailed(ExtensionContext context, String step) {
    if (context.getExecutionException().isPresent()) {
      Diagnostics.save(this, context.getRequiredTestClass().getSimpleName() + "." + step);
    }
  }
}
