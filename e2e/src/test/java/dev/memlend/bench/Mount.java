package dev.memlend.bench;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Metrics;
import dev.memlend.e2e.standalone.Daemon;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** A running {@code memlend mount}. */
record Mount(Path folder, Daemon daemon) {
  /** For its environment: the heap that the webhook gives a sidecar of the default size. */
  static final String SIDECAR_HEAP = "MEMLEND_JAVA_OPTS=-Xmx128m " + Effort.JVM_FLAGS;

  interface Job {
    Run read(Path file) throws Exception;
  }

  /** Unless the flags say otherwise, it has the defaults that a user gets. */
  static Mount start(Machine machine, Path origin, Path folder, Agents agents, String... flags)
      throws IOException {
    var words = new ArrayList<>(List.of(flags));
    if (!words.contains("--local-cache")) {
      words.addAll(List.of("--local-cache", "" + Effort.LOCAL_TIER_BYTES));
    }
    if (!words.contains("--bypass")) {
      words.addAll(List.of("--bypass", "auto"));
    }
    return new Mount(
        folder,
        machine.startMount(origin, folder, agents.addresses(), words.toArray(String[]::new)));
  }

  /** Reads through this mount, and notes from its counters how much the agents gave. */
  Run measure(Job job, String name) throws Exception {
    Metrics before = daemon.metrics();
    Run run = job.read(folder.resolve(name));
    long remoteBytes = daemon.metrics().since(before).bytesFrom("remote");
    return run.withRemoteShare((double) remoteBytes / run.bytes());
  }

  long volumeBytes() {
    return daemon.metrics().get("memlend_cache_volume_bytes_total");
  }

  /** The bytes that readers got from the volume for this cause. */
  long missedBytes(String cause) {
    return daemon.metrics().get("memlend_cache_missed_bytes_total{cause=\"" + cause + "\"}");
  }

  void awaitPuts() {
    eventually("the pages to reach the agents")
        .until(() -> daemon.metrics().get("memlend_cache_puts_pending") == 0);
  }

  void awaitListings() {
    eventually("the folders to be listed")
        .atMost(Duration.ofMinutes(10))
        .until(
            () -> daemon.metrics().get("memlend_metadata_listings_pending{volume=\"test\"}") == 0);
    awaitPuts();
  }

  void stop() {
    daemon.signal("TERM");
    assertThat(daemon.awaitExit()).as("%s", daemon).isZero();
  }
}
