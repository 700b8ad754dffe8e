package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Command;
import io.fabric8.kubernetes.api.model.Pod;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;

/** The soak's faults. Each shows that it took effect, lasts for a while, and is then undone. */
final class SoakFaults {
  /** 30 hours is more than a token lasts. */
  private static final List<Duration> SKEWS =
      List.of(Duration.ofSeconds(90), Duration.ofHours(1), Duration.ofHours(30));

  interface Action {
    void run() throws InterruptedException;
  }

  record Fault(String name, Action action) {}

  private final Sandbox sandbox;
  private final Installation memlend;
  private final SoakLoad load;
  private final Random random;
  private final Duration longestHold;
  private int kills;

  SoakFaults(Sandbox sandbox, SoakLoad load, Random random, Duration longestHold) {
    this.sandbox = sandbox;
    this.memlend = sandbox.memlend();
    this.load = load;
    this.random = random;
    this.longestHold = longestHold;
  }

  /** Runs {@code e2e/cluster/fault}. */
  static String script(String... args) {
    var program = Stream.of(Checkout.ROOT.resolve("e2e/cluster/fault").toString());
    return Command.run(Stream.concat(program, Stream.of(args)).toArray(String[]::new)).orFail();
  }

  /** One of each but the upgrade, in a random order. */
  List<Fault> round() {
    var faults =
        new ArrayList<>(
            List.of(
                new Fault("Agent killed, restarted on its address", this::killAgent),
                new Fault("Agent frozen", this::freezeAgent),
                new Fault("Node partitioned", () -> disturb("partition", anyDonor())),
                new Fault(
                    "Packet loss", () -> disturb("lose", anyDonor(), "" + random.nextInt(2, 30))),
                new Fault(
                    "Packet delay",
                    () -> disturb("delay", anyDonor(), "" + random.nextInt(2000, 16_000))),
                new Fault("Operator, then API server, down", this::stopControlPlane)));
    Collections.shuffle(faults, random);
    // First, because the upgrade leaves only the sidecars with clocks that can be set.
    faults.addFirst(new Fault("Clocks skewed", this::skewClocks));
    return faults;
  }

  /** To the image as it ships, which replaces every process but the sidecars. */
  Fault upgrade() {
    return new Fault(
        "`helm upgrade`",
        () -> {
          var before =
              memlend.pods("agent").stream().map(pod -> pod.getMetadata().getUid()).toList();
          memlend.upgrade();
          // Helm does not wait for a DaemonSet's last pod.
          for (String component : List.of("agent", "node-plugin")) {
            sandbox
                .cluster()
                .kubectl(
                    "rollout",
                    "status",
                    "daemonset/memlend-" + component,
                    "-n",
                    Installation.NAMESPACE,
                    "--timeout=5m");
          }
          assertThat(memlend.pods("agent"))
              .noneMatch(pod -> before.contains(pod.getMetadata().getUid()));
        });
  }

  private void killAgent() {
    // In turn, or kubelet's back-off for one container would grow to minutes.
    var donors = load.donors();
    String node = donors.get(kills++ % donors.size());
    Pod before = memlend.agentOn(node);
    LocalProcess.of(before).signal("KILL");
    Pod after =
        eventually("the agent to restart")
            .until(() -> memlend.agentOn(node), pod -> restartsOf(pod) > restartsOf(before));
    assertThat(after.getStatus().getPodIP()).isEqualTo(before.getStatus().getPodIP());
  }

  private void freezeAgent() throws InterruptedException {
    var agent = LocalProcess.of(memlend.agentOn(anyDonor()));
    long failures = load.total("memlend_cache_agent_failures_total");
    agent.signal("STOP");
    try {
      hold();
    } finally {
      agent.signal("CONT");
    }
    assertThat(load.total("memlend_cache_agent_failures_total")).isGreaterThan(failures);
  }

  private void disturb(String... how) throws InterruptedException {
    script(how);
    hold();
    assertThat(Long.parseLong(script("mend"))).as("packets hit by %s", List.of(how)).isPositive();
  }

  private void stopControlPlane() throws InterruptedException {
    var operators = new Operators(sandbox);
    operators.scaleTo(0);
    disturb("api-down");
    eventually("the API server").untilAsserted(() -> operators.scaleTo(2));
  }

  private void skewClocks() throws InterruptedException {
    var offsets = new LinkedHashMap<LocalProcess, Duration>();
    load.sidecars().forEach(sidecar -> offsets.put(sidecar, anyOf(SKEWS)));
    skewable("agent").forEach(agent -> offsets.put(agent, anyOf(SKEWS)));
    skewable("operator").forEach(operator -> offsets.put(operator, anyOf(SKEWS.subList(0, 2))));
    try {
      offsets.forEach(LocalProcess::skewClock);
      offsets.forEach(SoakFaults::awaitSkew);
      hold();
    } finally {
      // Looked up afresh: a skew stays with its pod when a container restarts.
      eventually("every clock to be set right")
          .ignoreException(UncheckedIOException.class)
          .untilAsserted(
              () ->
                  Stream.of(load.sidecars().stream(), skewable("agent"), skewable("operator"))
                      .flatMap(processes -> processes)
                      .forEach(process -> process.skewClock(Duration.ZERO)));
    }
  }

  private static void awaitSkew(LocalProcess process, Duration offset) {
    eventually("the clock of " + process + " to be off by " + offset)
        .untilAsserted(
            () -> {
              // A leader exits when another replica, whose clock is ahead, takes its lease.
              if (!process.component().equals("operator")
                  || ProcessHandle.of(process.pid()).isPresent()) {
                assertThat(Duration.between(Instant.now().plus(offset), process.clock()).abs())
                    .isLessThan(Duration.ofSeconds(30));
              }
            });
  }

  private Stream<LocalProcess> skewable(String component) {
    String plain = sandbox.cluster().settings().image();
    return memlend.pods(component).stream()
        .filter(pod -> !pod.getSpec().getContainers().getFirst().getImage().equals(plain))
        .map(LocalProcess::of);
  }

  private Duration anyOf(List<Duration> skews) {
    Duration skew = skews.get(random.nextInt(skews.size()));
    return random.nextBoolean() ? skew : skew.negated();
  }

  private String anyDonor() {
    var donors = load.donors();
    return donors.get(random.nextInt(donors.size()));
  }

  private void hold() throws InterruptedException {
    Thread.sleep(random.nextLong(2000, longestHold.toMillis()));
  }

  private static int restartsOf(Pod pod) {
    return pod.getStatus().getContainerStatuses().getFirst().getRestartCount();
  }
}
