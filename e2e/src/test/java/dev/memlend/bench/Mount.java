package dev.memlend.bench;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Metrics;
import dev.memlend.e2e.standalone.Daemon;
import java.nio.file.Path;

/** A running {@code memlend mount}. */
record Mount(Path folder, Daemon daemon) {
  interface Job {
    Run read(Path file) throws Exception;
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

  void awaitPuts() {
    eventually("the pages to reach the agents")
        .until(() -> daemon.metrics().get("memlend_cache_puts_pending") == 0);
  }

  void stop() {
    daemon.signal("TERM");
    assertThat(daemon.awaitExit()).as("%s", daemon).isZero();
  }
}
