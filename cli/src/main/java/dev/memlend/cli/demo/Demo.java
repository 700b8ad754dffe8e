package dev.memlend.cli.demo;

import dev.memlend.operator.insight.dashboard.ClusterMonitor;
import dev.memlend.operator.insight.dashboard.Dashboard;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Set;
import java.util.function.LongConsumer;

/** The demo's steps: a cold pass, warm ones, the loss of an agent, and the recovery. */
final class Demo {
  /** About what a cloud disk gives. */
  static final long VOLUME_BYTES_PER_SECOND = 125_000_000;

  /** The processes are new, and speed up over the first passes as Java compiles their code. */
  private static final int WARM_PASSES = 3;

  private static final Duration PUTS_WAIT = Duration.ofSeconds(20);

  /** Not the operator's, which a port-forward may have. */
  private static final int DASHBOARD_PORT = 9744;

  private final Sample sample;
  private final DemoProcesses processes;
  private final DemoOutput output;
  private final Set<Path> changed = new HashSet<>();

  Demo(Sample sample, DemoProcesses processes, DemoOutput output) {
    this.sample = sample;
    this.processes = processes;
    this.output = output;
  }

  /** After the passes it stays for this long, so that there is time to see the dashboard. */
  void run(Duration stay) throws IOException, InterruptedException {
    double load = ManagementFactory.getOperatingSystemMXBean().getSystemLoadAverage();
    long localBytes = sample.bytes() / 8;
    processes.startAgents();
    processes.startMount(sample.root(), localBytes);
    try (var monitor = ClusterMonitor.start(processes::inventory);
        var dashboard = startDashboard(monitor)) {
      monitor.refreshContinuously();
      output.setUp(processes.mountPoint(), localBytes, dashboard.address());
      sample.awaitSettled();
      Pass cold = pass("cold");
      var warm = new ArrayList<Pass>();
      for (int i = 1; i <= WARM_PASSES; i++) {
        warm.add(pass("warm " + i));
      }
      int busiest = warm.getLast().sources().busiestAgent();
      processes.killAgent(busiest);
      output.say(
          "-- agent %d is killed; its pages are read from the volume, and go to the others",
          busiest + 1);
      pass("agent lost");
      pass("healed");
      output.conclude(cold, warm, changed.size(), load);
      if (stay.isPositive()) {
        processes.restartAgent(busiest);
      }
      output.stay(dashboard.address(), stay);
      keepReading(stay);
    }
  }

  /** At the same address each time, unless another demo has that. */
  private static Dashboard startDashboard(ClusterMonitor monitor) throws IOException {
    try {
      return Dashboard.start(DASHBOARD_PORT, monitor);
    } catch (IOException _) {
      return Dashboard.start(0, monitor);
    }
  }

  /** Gives the charts something to show, without keeping the machine busy. */
  private void keepReading(Duration stay) throws IOException, InterruptedException {
    var reader = new Checksummer();
    long start = System.nanoTime();
    for (int i = 0;
        System.nanoTime() - start < stay.toNanos();
        i = (i + 1) % sample.files().size()) {
      SampleFile file = sample.files().get(i);
      verify(file, reader, _ -> {});
      Thread.sleep(5 + 1000 * file.bytes() / VOLUME_BYTES_PER_SECOND);
    }
  }

  private Pass pass(String name) throws IOException, InterruptedException {
    var before = processes.delivered();
    var reader = new Checksummer();
    long start = System.nanoTime();
    for (var file : sample.files()) {
      verify(file, reader, bytes -> output.progress(name, bytes, sample.bytes()));
    }
    var elapsed = Duration.ofNanos(System.nanoTime() - start);
    awaitPuts();
    var pass = new Pass(name, reader.totalBytes(), elapsed, processes.delivered().since(before));
    if (pass.sources().total() < pass.bytes()) {
      throw new IOException(
          "the mount served only %d of the %d bytes read, so the kernel's cache hides the result"
              .formatted(pass.sources().total(), pass.bytes()));
    }
    output.pass(pass);
    return pass;
  }

  private void verify(SampleFile file, Checksummer reader, LongConsumer progress)
      throws IOException {
    String problem;
    try {
      Path path = processes.mountPoint().resolve(file.path());
      if (reader.readPastKernelCache(path, file.bytes(), progress) == file.checksum()) {
        return;
      }
      problem = "its checksum differs from the origin's";
    } catch (IOException e) {
      problem = e.toString();
    }
    if (file.isUnchangedIn(sample.root())) {
      throw new IOException("reading " + file.path() + " through the mount failed: " + problem);
    }
    changed.add(file.path());
  }

  private void awaitPuts() throws IOException, InterruptedException {
    long end = System.nanoTime() + PUTS_WAIT.toNanos();
    while (processes.stats().putsPending() > 0 && end - System.nanoTime() > 0) {
      Thread.sleep(50);
    }
  }
}
