package dev.memlend.bench;

import static dev.memlend.e2e.Waits.eventually;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Grant;
import dev.memlend.e2e.SimulatedDonors;
import io.fabric8.kubernetes.api.model.NamespaceBuilder;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.KubernetesClient;
import java.time.Duration;
import java.time.Instant;
import java.util.Locale;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.function.IntConsumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The installed operator and the real API server, with 1,000 simulated donors and 2,000 claims. */
class ScaleBench {
  private static final int DONORS = 1_000;
  private static final int CLAIMS = 2_000;
  private static final Duration STEADY = Duration.ofSeconds(30);

  /** How often a real agent reports when only its counters move. */
  private static final Duration REPORT_PERIOD = Duration.ofMinutes(5);

  /** Every write to Memlend's resources, and the leader's renewals: kubelets renew with PUT. */
  private static final Pattern WRITES =
      Pattern.compile(
          "apiserver_request_total\\{.*(group=\"memlend.dev\".*verb=\"(POST|PUT|PATCH|APPLY)\"|resource=\"leases\".*verb=\"PATCH\").* (\\S+)");

  @RegisterExtension static final Report REPORT = new Report();

  private final KubernetesClient client =
      SimulatedDonors.clientOf(
          requireNonNull(System.getenv("MEMLEND_E2E_KUBECONFIG"), "run 'make bench'"));
  private final String namespace = "memlend-bench-" + Instant.now().getEpochSecond();

  @Test
  void convergeAndRest() throws Exception {
    client
        .resource(
            new NamespaceBuilder().withNewMetadata().withName(namespace).endMetadata().build())
        .create();
    try (var donors = new SimulatedDonors(client, "32Gi");
        var claims = client.resources(CacheClaim.class).inNamespace(namespace).inform()) {
      printMemory("at the start");
      measure(
          "donors joined",
          () -> inParallel(DONORS, donors::add),
          () -> donors.all().stream().filter(SimulatedDonors::isAnswered).count() >= DONORS);
      measure(
          "claims granted",
          () -> inParallel(CLAIMS, i -> createClaim("c" + i)),
          () ->
              claims.getStore().list().stream().filter(ScaleBench::isGranted).count() == CLAIMS
                  && donors.all().stream().allMatch(SimulatedDonors::isAnswered));
      assertThat(
              donors.all().stream()
                  .flatMap(donor -> donor.getSpec().grants().stream())
                  .filter(grant -> grant.claim().startsWith(namespace))
                  .mapToLong(Grant::slabs)
                  .sum())
          .isEqualTo(CLAIMS * 64L);

      measureRest(donors);
      var ready = new Timings();
      for (int i = 0; i < 10; i++) {
        String name = "late" + i;
        ready.time(
            () -> {
              createClaim(name);
              return eventually(name)
                  .pollInterval(Duration.ofMillis(10))
                  .until(
                      () -> Optional.ofNullable(claims.getStore().getByKey(namespace + "/" + name)),
                      claim -> claim.filter(ScaleBench::isGranted).isPresent());
            });
      }
      ready.print("a new claim is Ready");
      REPORT.atMost("A new claim is Ready: slowest, in ms", ready.slowest(), 1000);
      printMemory("at the end");
      // First, so that the operator does not move them from each donor that goes.
      client.resources(CacheClaim.class).inNamespace(namespace).delete();
    } finally {
      client.namespaces().withName(namespace).delete();
      client.close();
    }
  }

  private void measure(String what, Runnable create, Callable<Boolean> isDone) {
    Instant start = Instant.now();
    create.run();
    Instant created = Instant.now();
    eventually(what).atMost(Duration.ofMinutes(10)).until(isDone);
    System.out.printf(
        "%s: created in %d s, converged %d s later%n",
        what,
        Duration.between(start, created).toSeconds(),
        Duration.between(created, Instant.now()).toSeconds());
  }

  private void measureRest(SimulatedDonors donors) throws InterruptedException {
    Duration gap = REPORT_PERIOD.dividedBy(DONORS);
    int reports = (int) STEADY.dividedBy(gap);
    double before = 0;
    long start = 0;
    // The first third uses up the writes that the operator had saved while it was silent.
    for (int i = 0; i < reports + reports / 2; i++) {
      if (i == reports / 2) {
        before = writes();
        start = System.nanoTime();
      }
      donors.reportUse(i);
      Thread.sleep(gap);
    }
    double seconds = (System.nanoTime() - start) / 1e9;
    double rate = (writes() - before) / seconds;
    REPORT.atMost("Writes a second, when steady", rate, 5);
    System.out.printf(
        Locale.ROOT,
        "steady: %.1f writes a second, of which %.1f are agents' reports%n",
        rate,
        reports / seconds);
  }

  private double writes() {
    return client
        .raw("/metrics")
        .lines()
        .map(WRITES::matcher)
        .filter(Matcher::matches)
        .mapToDouble(line -> Double.parseDouble(line.group(3)))
        .sum();
  }

  private void printMemory(String when) {
    for (Pod pod :
        client
            .pods()
            .inNamespace("memlend-system")
            .withLabel("app.kubernetes.io/component", "operator")
            .list()
            .getItems()) {
      String summary =
          client.raw("/api/v1/nodes/" + pod.getSpec().getNodeName() + "/proxy/stats/summary");
      for (JsonNode stats :
          client.getKubernetesSerialization().unmarshal(summary, JsonNode.class).path("pods")) {
        if (stats.at("/podRef/uid").asText().equals(pod.getMetadata().getUid())) {
          System.out.printf(
              "an operator's working set %s: %d MiB, after %d restarts%n",
              when,
              stats.at("/memory/workingSetBytes").asLong() >> 20,
              pod.getStatus().getContainerStatuses().getFirst().getRestartCount());
        }
      }
    }
  }

  private void createClaim(String name) {
    String yaml =
        "metadata: {namespace: %s, name: %s}\nspec: {size: 4Gi, priority: 4, encryption: true}"
            .formatted(namespace, name);
    client.resource(client.getKubernetesSerialization().unmarshal(yaml, CacheClaim.class)).create();
  }

  private static boolean isGranted(CacheClaim claim) {
    return claim.getStatus() != null
        && claim.getStatus().conditions().getFirst().getReason().equals("Granted");
  }

  private static void inParallel(int count, IntConsumer step) {
    try (var threads = Executors.newFixedThreadPool(8)) {
      IntStream.range(0, count)
          .mapToObj(i -> CompletableFuture.runAsync(() -> step.accept(i), threads))
          .toList()
          .forEach(CompletableFuture::join);
    }
  }
}
