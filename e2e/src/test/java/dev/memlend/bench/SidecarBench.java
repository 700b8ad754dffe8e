package dev.memlend.bench;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * What a pod pays for its sidecar: time to start, memory and idle CPU. It measures {@code memlend
 * mount}, the same file system and client, under the JVM flags that the webhook gives a sidecar.
 */
class SidecarBench {
  private static final String FILE = "file";
  private static final Duration IDLE = Duration.ofSeconds(Effort.SHORT ? 2 : 15);

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  private record Started(Mount mount, double seconds) {}

  @Test
  void startMemoryAndIdleCpu() throws Exception {
    var lab = new Lab(machine);
    lab.write(FILE, Effort.DATA_BYTES);
    var files = new SmallFiles(lab, Effort.SHORT ? 1_000 : 10_000);
    var agents = lab.agentsFor(Effort.DATA_BYTES + files.bytes());
    lab.settle();

    double[] starts = new double[Effort.ROUNDS];
    Mount mount = null;
    for (int round = 0; round < starts.length; round++) {
      if (mount != null) {
        mount.stop();
      }
      Started started = start(lab, agents);
      mount = started.mount();
      starts[round] = started.seconds();
    }
    Arrays.sort(starts);

    var table = new Table("Sidecar", "Result");
    table.row("From start to the first byte read, s", starts[starts.length / 2]);
    table.row("Its range, s", Table.range(starts));
    table.row("RSS above the local tier at start, MiB", mebibytesAboveTier(mount, "VmRSS"));
    for (int pass = 0; pass < 2; pass++) {
      lab.passOver(FILE).readAll(mount.folder());
      files.readAll(mount.folder());
    }
    Path file = mount.folder().resolve(FILE);
    Race.warmUp(() -> Fio.random(lab.volume, 8).read(file));
    double busy = mebibytesAboveTier(mount, "VmRSS");
    table.row("After cold, sequential, small-file and random reads", busy);
    table.row(
        "Of that, anonymous: what the pod is charged for", mebibytesAboveTier(mount, "RssAnon"));
    table.row("At its peak", mebibytesAboveTier(mount, "VmHWM"));
    double idlePercent = idleCpuPercent(mount);
    table.row("Once idle", mebibytesAboveTier(mount, "VmRSS"));
    table.row("Idle CPU, % of a core", idlePercent);
    REPORT.add(table);

    REPORT.plot(REPORT.atMost("Sidecar: seconds until it serves", starts[starts.length / 2], 1));
    REPORT.plot(REPORT.atMost("Sidecar: RSS above its local tier when busy, MiB", busy, 96));
    REPORT.atMost("Sidecar: idle CPU, % of a core", idlePercent, 0.1);
  }

  private static Started start(Lab lab, Agents agents) throws Exception {
    var environment = List.of(Mount.SIDECAR_HEAP);
    Path file = lab.nextMountPoint().resolve(FILE);
    try (var watcher = Executors.newSingleThreadExecutor()) {
      long began = System.nanoTime();
      var served =
          watcher.submit(
              () -> {
                eventually("the mount to serve")
                    .pollInterval(Duration.ofMillis(5))
                    .until(() -> Files.exists(file));
                try (var in = Files.newInputStream(file)) {
                  assertThat(in.read()).isNotNegative();
                }
                return System.nanoTime();
              });
      return new Started(lab.mount(environment, agents), (served.get() - began) / 1e9);
    }
  }

  private static double mebibytesAboveTier(Mount mount, String figure) throws IOException {
    long tierBytes = mount.daemon().metrics().get("memlend_cache_local_bytes");
    return (mount.daemon().memoryBytes(figure) - tierBytes) / 0x1p20;
  }

  private static double idleCpuPercent(Mount mount) throws InterruptedException {
    var process = ProcessHandle.of(mount.daemon().pid()).orElseThrow();
    // The compiler still has a queue when the reads end.
    Thread.sleep(IDLE.dividedBy(3));
    Duration before = process.info().totalCpuDuration().orElseThrow();
    Thread.sleep(IDLE);
    Duration used = process.info().totalCpuDuration().orElseThrow().minus(before);
    return 100.0 * used.toNanos() / IDLE.toNanos();
  }
}
