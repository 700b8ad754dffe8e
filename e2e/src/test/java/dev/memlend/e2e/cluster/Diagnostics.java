package dev.memlend.e2e.cluster;

import dev.memlend.e2e.Checkout;
import io.fabric8.kubernetes.api.model.Pod;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** What the cluster looked like when a test failed: a summary in the output, the rest in files. */
final class Diagnostics {
  private Diagnostics() {}

  static void save(Sandbox sandbox, String test) {
    Cluster cluster = sandbox.cluster();
    Path folder =
        Checkout.ROOT.resolve("e2e/target/diagnostics/" + test + "-" + sandbox.namespace());
    System.err.printf("%s failed; logs, events and resources are in %s%n", test, folder);
    System.err.println(show(cluster, "get", "pods,cacheclaims,memorydonors", "-A", "-o", "wide"));
    System.err.println(show(cluster, "events", "-n", sandbox.namespace(), "--types=Warning"));
    try {
      Files.createDirectories(folder);
      Files.writeString(
          folder.resolve("resources.yaml"),
          show(cluster, "get", "cacheclaims,memorydonors,nodes", "-A", "-o", "yaml"));
      for (String namespace :
          List.of(Installation.NAMESPACE, sandbox.namespace(), sandbox.hostNamespace())) {
        Files.writeString(
            folder.resolve(namespace + ".txt"),
            show(cluster, "events", "-n", namespace)
                + show(cluster, "describe", "pods", "-n", namespace));
        for (Pod pod : cluster.list(Pod.class, "-n", namespace)) {
          String name = pod.getMetadata().getName();
          Files.writeString(folder.resolve(name + ".log"), logs(cluster, namespace, name));
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static String logs(Cluster cluster, String namespace, String pod) {
    var text = new StringBuilder();
    for (String previous : List.of("--previous=true", "--previous=false")) {
      text.append(
          show(
              cluster,
              "logs",
              pod,
              "-n",
              namespace,
              "--all-containers",
              "--prefix",
              "--ignore-errors",
              previous));
    }
    return text.toString();
  }

  private static String show(Cluster cluster, String... args) {
    var result = cluster.tryKubectl(args);
    return result.out() + result.err();
  }
}
