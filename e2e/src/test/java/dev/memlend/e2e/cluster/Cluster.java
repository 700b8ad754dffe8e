package dev.memlend.e2e.cluster;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.Metrics;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** The cluster under test, reached as a user reaches it: through kubectl and helm. */
final class Cluster {
  private static final KubernetesSerialization JSON = new KubernetesSerialization();

  private final Settings settings;

  Cluster(Settings settings) {
    this.settings = settings;
  }

  Settings settings() {
    return settings;
  }

  String helm(String... args) {
    return run("helm", "", args).orFail();
  }

  String kubectl(String... args) {
    return tryKubectl(args).orFail();
  }

  Command.Result tryKubectl(String... args) {
    return run("kubectl", "", args);
  }

  /** Applies YAML. The result's standard error has the API server's refusal or warnings. */
  Command.Result tryApply(String namespace, String yaml) {
    return run("kubectl", yaml, "apply", "--namespace", namespace, "--filename", "-");
  }

  void apply(String namespace, String yaml) {
    tryApply(namespace, yaml).orFail();
  }

  void apply(String namespace, HasMetadata resource) {
    apply(namespace, JSON.asYaml(resource));
  }

  /** The pod after a strategic merge of this YAML into its spec. */
  Pod patched(Pod pod, String spec) {
    return podFrom(pod, "patch", "--local", "--patch", "spec:\n" + spec.indent(2));
  }

  /** The pod as the API server would store it, after admission. */
  Pod admitted(String namespace, Pod pod) {
    return podFrom(pod, "create", "--namespace", namespace, "--dry-run=server");
  }

  /** Gives kubectl the resource, as JSON, in place of a file. */
  Command.Result trySend(Object resource, String... args) {
    String[] words =
        Stream.concat(Stream.of(args), Stream.of("--filename=-")).toArray(String[]::new);
    return run("kubectl", JSON.asJson(resource), words);
  }

  private Pod podFrom(Pod input, String... args) {
    String[] words =
        Stream.concat(Stream.of(args), Stream.of("--output=json")).toArray(String[]::new);
    return JSON.unmarshal(trySend(input, words).orFail(), Pod.class);
  }

  <T extends HasMetadata> T get(Class<T> type, String namespace, String name) {
    String kind = HasMetadata.getFullResourceName(type);
    return JSON.unmarshal(kubectl("get", kind, name, "-n", namespace, "-o", "json"), type);
  }

  /** The resources that kubectl's further arguments, such as a selector, pick. */
  <T extends HasMetadata> List<T> list(Class<T> type, String... args) {
    String[] words =
        Stream.concat(
                Stream.of("get", HasMetadata.getFullResourceName(type), "-o", "json"),
                Stream.of(args))
            .toArray(String[]::new);
    List<?> items = (List<?>) JSON.unmarshal(kubectl(words), Map.class).get("items");
    return items.stream().map(item -> JSON.convertValue(item, type)).toList();
  }

  Metrics scrape(String namespace, String pod, int port) {
    String path = "/api/v1/namespaces/%s/pods/%s:%d/proxy/metrics".formatted(namespace, pod, port);
    return Metrics.parse(kubectl("get", "--raw", path));
  }

  private Command.Result run(String tool, String input, String... args) {
    // Named on every call, so that no test can fall back on the user's current context.
    var words = new ArrayList<>(List.of(tool, "--kubeconfig", settings.kubeconfig()));
    words.addAll(List.of(args));
    var program = new ProcessBuilder(words);
    program.environment().keySet().removeIf(name -> name.startsWith("HELM_KUBE"));
    return Command.run(program, input);
  }
}
