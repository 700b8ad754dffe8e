package dev.memlend.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Command;
import io.fabric8.kubernetes.api.model.networking.v1.NetworkPolicy;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.util.ArrayList;
import java.util.List;
import java.util.TreeSet;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The chart as Helm renders it. The local cluster stores NetworkPolicies but enforces none. */
class ChartGuardsIT {
  private static final KubernetesSerialization YAML = new KubernetesSerialization();

  @ParameterizedTest
  @CsvSource({
    "512Mi, 512Mi",
    "1.5Gi, 1.5Gi",
    "2G, 2G",
    "'\"2G\"', 2G",
    "0, 0",
    "8589934592, 8589934592"
  })
  void aSizeReachesTheAgentAsItWasTyped(String typed, String flag) {
    assertThat(render("agent: {reserve: %s, maxLend: %1$s}".formatted(typed)).orFail())
        .contains("--reserve=" + flag + "\n", "--max-lend=" + flag + "\n");
  }

  @ParameterizedTest
  @ValueSource(strings = {"512m", "2GB", "1gi", "-1Gi"})
  void aSlipIsNamed(String typed) {
    assertThat(render("agent: {maxLend: " + typed + "}").err())
        .contains("agent.maxLend", typed, "512Mi", "thousandths of a byte");
  }

  @Test
  void eachComponentAdmitsOnlyItsOwnPorts() {
    assertThat(rulesUnder("{}"))
        .containsExactlyInAnyOrder(
            "agent pages from all", "agent metrics from all",
            "operator https from all", "operator metrics from all",
            "node-plugin metrics from all", "node-plugin no egress");
    assertThat(rulesUnder("networkPolicy: {enabled: false}")).isEmpty();
  }

  @Test
  void namedScrapersAndTheOperatorAloneReachTheMetrics() {
    assertThat(
            rulesUnder(
                "networkPolicy: {metricsFrom: [{podSelector: {matchLabels: {app: prometheus}}}]}"))
        .contains("agent pages from all", "operator https from all")
        .filteredOn(rule -> rule.contains("metrics"))
        .hasSize(3)
        .allMatch(rule -> rule.endsWith("from [[memlend, operator], [prometheus]]"));
  }

  /** Also checks that each port which a policy names is one that its pods declare. */
  private static List<String> rulesUnder(String values) {
    var documents = List.of(render(values).orFail().split("\n---\n", -1));
    var rules = new ArrayList<String>();
    for (String document :
        documents.stream().filter(text -> text.contains("\nkind: NetworkPolicy\n")).toList()) {
      var policy = YAML.unmarshal(document, NetworkPolicy.class).getSpec();
      String component =
          policy.getPodSelector().getMatchLabels().get("app.kubernetes.io/component");
      if (policy.getPolicyTypes().contains("Egress") && policy.getEgress().isEmpty()) {
        rules.add(component + " no egress");
      }
      for (var rule : policy.getIngress()) {
        var peers =
            rule.getFrom().stream()
                .map(peer -> new TreeSet<>(peer.getPodSelector().getMatchLabels().values()))
                .toList();
        for (var port : rule.getPorts()) {
          String name = port.getPort().getStrVal();
          assertThat(documents)
              .anyMatch(
                  text ->
                      text.contains("- name: " + component + "\n")
                          && text.contains("{name: " + name + ", containerPort"));
          rules.add(component + " " + name + " from " + (peers.isEmpty() ? "all" : peers));
        }
      }
    }
    return rules;
  }

  private static Command.Result render(String values) {
    return Command.run(
        new ProcessBuilder(
            "helm", "template", Checkout.ROOT.resolve("charts/memlend").toString(), "--values=-"),
        values);
  }
}
