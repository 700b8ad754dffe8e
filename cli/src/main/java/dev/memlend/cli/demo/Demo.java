package dev.memlend.cli.demo;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.LongConsumer;

/** The demo's story: a cold pass, a warm one, the loss of an agent, and the recovery. */
final class Demo {
  /** About what a cloud disk gives. */
  private static final long ORIGIN_BYTES_PER_SECOND = 125_000_000;

  private static final Duration PUTS_WAIT = Duration.ofSeconds(20);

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
    output.say("Starting three agents and a mount");
    for (String greeting : processes.startAgents()) {
      output.say("  " + greeting);
    }
    long localBytes = sample.bytes() / 8;
    processes.startMount(sample.root(), localBytes, ORIGIN_BYTES_PER_SECOND);
    try (var dashboard = DemoDashboard.start(processes)) {
      output.say("  dashboard: " + dashboard.address());
      output.setUp(processes.mountPoint(), localBytes, ORIGIN_BYTES_PER_SECOND);
      makePasses();
      output.stay(dashboard.address(), stay);
      keepReading(stay);
    }
  }

  /** Gives the charts something to show, without keeping the machine busy. */
  private void keepReading(Duration stay) throws IOException, InterruptedException {
    var reader = new Checksummer();
    long start = System.nanoTime();
    while (Duration.ofNanos(System.nanoTime() - start).compareTo(stay) < 0) {
      long before = reader.totalBytes();
      var files = sample.files();
      verify(files.get(ThreadLocalRandom.current().nextInt(files.size())), reader, _ -> {});
      long bytes = reader.totalBytes() - before;
      Thread.sleep(10 + 1000 * bytes / ORIGIN_BYTES_PER_SECOND);
    }
  }

  private void makePasses() throws IOException, InterruptedException {
    sample.awaitSettled();

    pass("cold");
    var warm = pass("warm");
    int busiest = warm.sources().busiestAgent();
    processes.killAgent(busiest);
    output.killed(busiest);
    pass("agent lost");
    pass("healed");
    output.conclude(warm, ORIGIN_BYTES_PER_SECOND, changed.size());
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
