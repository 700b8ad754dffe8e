package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Checkout;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.readiness.Readiness;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Verifying readers and writers under one fault after another. See {@code docs/reliability.md}. */
@ExtendWith(LocalClusterOnly.class)
class SoakIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  /** Not all: the files that are being written come from the volume. */
  private static final double HIT_RATIO = 0.9;

  /** Long enough to read every fixed file. A shorter window can miss the pages that were lost. */
  private static final Duration PASS = Duration.ofSeconds(4);

  private final long seed = setting("MEMLEND_SOAK_SEED", 1);
  private final Duration length = Duration.ofMinutes(setting("MEMLEND_SOAK_MINUTES", 0));
  private final Installation memlend = sandbox.memlend();
  private final List<SoakReport.Episode> episodes = new ArrayList<>();
  private final Footprints footprints = new Footprints();
  private SoakLoad load;

  @AfterAll
  static void leaveTheClusterHealthy() {
    SoakFaults.script("mend");
    eventually("the operator").untilAsserted(() -> new Operators(sandbox).scaleTo(2));
    sandbox.memlend().upgrade();
  }

  @Test
  void noFaultCostsAWrongByteAnErrorOrAStall() throws Exception {
    startOnClocksThatCanBeSet();
    var faults =
        new SoakFaults(
            sandbox, load, new Random(seed), Duration.ofSeconds(length.isZero() ? 3 : 20));
    double ratioBefore = awaitHealth();
    Instant start = Instant.now();

    // Each half has at least half a round, so the short form is one round with the upgrade in it.
    var pending = new ArrayDeque<>(faults.round());
    for (int half = 1; half <= 2; half++) {
      Instant end = start.plus(length.multipliedBy(half).dividedBy(2));
      for (int least = half == 1 ? pending.size() / 2 : pending.size();
          least > 0 || Instant.now().isBefore(end);
          least--) {
        if (pending.isEmpty()) {
          pending.addAll(faults.round());
        }
        suffer(pending.remove());
      }
      if (half == 1) {
        suffer(faults.upgrade());
      }
    }

    double ratioAfter = hitRatioAtRest();
    var report = new SoakReport(episodes, load.stop());
    String markdown =
        String.format(
            Locale.ROOT,
            "Seed %d: %d faults in %d s. The lowest hit ratio of a pod was %.2f before them and %.2f after.\n\n%s\n%s",
            seed,
            episodes.size(),
            Duration.between(start, Instant.now()).toSeconds(),
            ratioBefore,
            ratioAfter,
            report.toMarkdown(),
            footprints.toMarkdown());
    System.out.println(markdown);
    Files.writeString(Checkout.ROOT.resolve("e2e/target/soak.md"), markdown);
    report.assertPassed();
    assertThat(ratioAfter).as("hit ratio afterwards").isGreaterThanOrEqualTo(HIT_RATIO);
    footprints.assertFlat();
    // Pods would keep their cache even if no operator had taken the lead again.
    new Claim(sandbox, "afterwards", "{size: 64Mi}").apply();
  }

  private void startOnClocksThatCanBeSet() throws IOException {
    var nodes = memlend.nodes();
    String image = sandbox.cluster().settings().image() + "-skewable";
    var installed =
        CompletableFuture.runAsync(
            () -> {
              SoakFaults.script("skewable", image);
              memlend.upgrade("--set-string=image.tag=" + image.replaceFirst(".*:", ""));
            },
            Thread.ofVirtual()::start);
    try {
      load = new SoakLoad(sandbox, seed);
    } finally {
      installed.join();
    }
    eventually("every pod to run " + image)
        .untilAsserted(
            () ->
                assertThat(readyPods())
                    .allMatch(
                        pod -> pod.getSpec().getContainers().getFirst().getImage().equals(image)));
    memlend.awaitPool();
    load.start(nodes);
  }

  private void suffer(SoakFaults.Fault fault) throws InterruptedException, IOException {
    long volumeBytes = load.total("memlend_cache_volume_bytes_total");
    Instant start = Instant.now();
    System.out.println(start + " " + fault.name());
    fault.action().run();
    Instant mended = Instant.now();
    awaitHitRatio();
    Instant recovered = Instant.now();
    volumeBytes = load.total("memlend_cache_volume_bytes_total") - volumeBytes;
    sampleWhenReady();
    episodes.add(new SoakReport.Episode(fault.name(), start, mended, recovered, volumeBytes));
  }

  private double awaitHealth() throws IOException {
    double ratio = awaitHitRatio();
    sampleWhenReady();
    return ratio;
  }

  private double awaitHitRatio() {
    return eventually("the hit ratio to return")
        .until(() -> load.lowestHitRatioOver(PASS), ratio -> ratio >= HIT_RATIO);
  }

  /** The pass after one that hit. */
  private double hitRatioAtRest() throws InterruptedException {
    awaitHitRatio();
    return load.lowestHitRatioOver(PASS);
  }

  private void sampleWhenReady() throws IOException {
    eventually("Memlend's pods to be ready")
        .ignoreException(NoSuchFileException.class)
        .untilAsserted(
            () -> footprints.sample(readyPods().stream().map(LocalProcess::of).toList()));
    footprints.sample(load.sidecars());
  }

  /** Fails unless all are. */
  private static List<Pod> readyPods() {
    var pods =
        sandbox
            .cluster()
            .list(
                Pod.class,
                "-n",
                Installation.NAMESPACE,
                "-l",
                "app.kubernetes.io/component in (agent,operator,node-plugin)");
    assertThat(pods)
        .allMatch(
            pod -> pod.getMetadata().getDeletionTimestamp() == null && Readiness.isPodReady(pod),
            "ready");
    return pods;
  }

  private static long setting(String name, long otherwise) {
    String value = System.getenv(name);
    if (value == null) {
      return otherwise;
    }
    assertThat(value).as(name + ", a whole number").matches("\\d{1,9}");
    return Long.parseLong(value);
  }
}
