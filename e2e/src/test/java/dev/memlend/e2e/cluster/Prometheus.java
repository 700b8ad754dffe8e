package dev.memlend.e2e.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.memlend.e2e.Checkout;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.io.IOException;
import java.net.URLEncoder;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * A real Prometheus with the chart's monitors and rules, configured as the Prometheus Operator
 * would. It runs outside the cluster, so it reaches the pods that exist at its start through the
 * API server.
 */
final class Prometheus implements AutoCloseable {
  private static final JsonMapper JSON = new JsonMapper();

  private final List<JsonNode> chart;
  private final Path rules;
  private final LocalServer proxy;
  private final LocalServer server;

  Prometheus(Cluster cluster, Path folder) throws IOException {
    chart = render(cluster);
    rules = folder.resolve("rules.json");
    JSON.writeValue(rules.toFile(), objects("PrometheusRule").getFirst().get("spec"));
    String kubeconfig = "--kubeconfig=" + cluster.settings().kubeconfig();
    proxy = new LocalServer(folder, "kubectl", kubeconfig, "proxy", "--port=0");
    ObjectNode config = JSON.createObjectNode();
    config.putObject("global").put("scrape_interval", "3s").put("evaluation_interval", "3s");
    config.putArray("rule_files").add(rules.toString());
    objects("PodMonitor")
        .forEach(each -> config.withArray("scrape_configs").add(jobOf(each, cluster)));
    Path file = folder.resolve("prometheus.json");
    JSON.writeValue(file.toFile(), config);
    server =
        new LocalServer(
            folder,
            "prometheus",
            "--config.file=" + file,
            "--storage.tsdb.path=" + folder.resolve("data"),
            "--web.listen-address=127.0.0.1:0");
  }

  Path rulesFile() {
    return rules;
  }

  JsonNode grafanaDashboard() throws IOException {
    return JSON.readTree(objects("ConfigMap").getFirst().at("/data/memlend.json").asText());
  }

  JsonNode api(String path) throws IOException, InterruptedException {
    return server.json("/api/v1/" + path).get("data");
  }

  /** One for each series that the query gives now. */
  List<Double> values(String query) throws IOException, InterruptedException {
    return api("query?query=" + URLEncoder.encode(query, UTF_8))
        .get("result")
        .valueStream()
        .map(series -> Double.valueOf(series.at("/value/1").asText()))
        .toList();
  }

  private static List<JsonNode> render(Cluster cluster) {
    String yaml =
        cluster.helm(
            "template",
            Checkout.ROOT.resolve("charts/memlend").toString(),
            "--namespace=" + Installation.NAMESPACE,
            "--show-only=templates/monitoring.yaml",
            "--kube-version=1.33.0",
            "--set=monitoring.podMonitors=true,monitoring.rules=true,monitoring.grafanaDashboard=true");
    return Stream.of(yaml.split("(?m)^---$"))
        .filter(document -> !document.isBlank())
        .map(document -> new KubernetesSerialization().unmarshal(document, JsonNode.class))
        .toList();
  }

  private List<JsonNode> objects(String kind) {
    return chart.stream().filter(each -> each.path("kind").asText().equals(kind)).toList();
  }

  private ObjectNode jobOf(JsonNode monitor, Cluster cluster) {
    JsonNode spec = monitor.get("spec");
    JsonNode endpoint = spec.at("/podMetricsEndpoints/0");
    ObjectNode job = JSON.createObjectNode().put("job_name", monitor.at("/metadata/name").asText());
    job.put("sample_limit", spec.path("sampleLimit").asInt());
    String scope =
        spec.at("/namespaceSelector/any").asBoolean()
            ? "--all-namespaces"
            : "--namespace=" + monitor.at("/metadata/namespace").asText();
    ArrayNode targets = job.putArray("static_configs");
    cluster.list(Pod.class, scope, "-l", selectorOf(spec)).forEach(pod -> discover(pod, targets));
    ArrayNode steps = job.putArray("relabel_configs");
    step(steps, "pod_container_port_name").put("action", "keep").set("regex", endpoint.get("port"));
    step(steps, "namespace").put("target_label", "namespace");
    step(steps, "pod_name").put("target_label", "pod");
    steps.addAll(relabelings(endpoint.path("relabelings")));
    step(steps, "namespace", "pod_name", "pod_container_port_number")
        .put("regex", "(.*);(.*);(.*)")
        .put("target_label", "__metrics_path__")
        .put("replacement", "/api/v1/namespaces/$1/pods/$2:$3/proxy/metrics");
    return job.set("metric_relabel_configs", relabelings(endpoint.path("metricRelabelings")));
  }

  /**
   * A target for each port, labelled as Kubernetes discovery, which Debian's build lacks, would.
   */
  private void discover(Pod pod, ArrayNode targets) {
    var containers = new ArrayList<>(pod.getSpec().getInitContainers());
    containers.addAll(pod.getSpec().getContainers());
    for (var port : containers.stream().flatMap(each -> each.getPorts().stream()).toList()) {
      var facts = new HashMap<String, String>();
      facts.put("namespace", pod.getMetadata().getNamespace());
      facts.put("pod_name", pod.getMetadata().getName());
      for (var owner : pod.getMetadata().getOwnerReferences()) {
        facts.put("pod_controller_kind", owner.getKind());
        facts.put("pod_controller_name", owner.getName());
      }
      facts.put("pod_node_name", pod.getSpec().getNodeName());
      facts.put("pod_container_port_name", port.getName());
      facts.put("pod_container_port_number", port.getContainerPort().toString());
      pod.getMetadata()
          .getLabels()
          .forEach((name, value) -> facts.put("pod_label_" + name.replaceAll("\\W", "_"), value));
      ObjectNode target = targets.addObject();
      target.putArray("targets").add(proxy.address());
      ObjectNode labels = target.putObject("labels");
      facts.forEach((name, value) -> labels.put("__meta_kubernetes_" + name, value));
    }
  }

  private static String selectorOf(JsonNode spec) {
    return Stream.concat(
            spec.at("/selector/matchLabels")
                .propertyStream()
                .map(label -> label.getKey() + "=" + label.getValue().asText()),
            spec.at("/selector/matchExpressions")
                .valueStream()
                .map(
                    term -> {
                      assertThat(term.get("operator").asText()).isEqualTo("Exists");
                      return term.get("key").asText();
                    }))
        .collect(Collectors.joining(","));
  }

  private static ObjectNode step(ArrayNode steps, String... sources) {
    ObjectNode step = steps.addObject();
    Stream.of(sources)
        .forEach(each -> step.withArray("source_labels").add("__meta_kubernetes_" + each));
    return step;
  }

  private static ArrayNode relabelings(JsonNode inMonitor) {
    ArrayNode steps = JSON.createArrayNode();
    for (JsonNode given : inMonitor) {
      ObjectNode step = steps.addObject();
      given.forEachEntry((name, value) -> step.set(name.replace("Label", "_label"), value));
    }
    return steps;
  }

  @Override
  public void close() {
    server.close();
    proxy.close();
  }
}
