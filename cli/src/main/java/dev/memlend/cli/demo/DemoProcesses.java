package dev.memlend.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.operator.insight.scrape.Fetcher;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Secret;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Three agents and a mount, with a private directory for their key, logs and mount point. Another
 * thread may close it at any time.
 */
final class DemoProcesses implements AutoCloseable {
  private static final int AGENTS = 3;
  private static final String LOOPBACK = "127.0.0.1";
  private static final Pattern ADDRESS_TEXT = Pattern.compile(Pattern.quote(LOOPBACK) + ":\\d+");

  private final Path workspace;
  private final List<ChildProcess> agents = new CopyOnWriteArrayList<>();
  private final List<String> agentAddresses = new ArrayList<>();
  private final List<Endpoint> agentMetrics = new ArrayList<>();

  private final String key = Secret.generate().toBase64();

  private @Nullable ChildProcess mount;
  private String metricsAddress = "";
  private boolean closed;

  private DemoProcesses(Path workspace) {
    this.workspace = workspace;
  }

  /** Makes its directory where that does not write into the origin. */
  static DemoProcesses outside(Path origin) throws IOException {
    var places = List.of(System.getProperty("java.io.tmpdir"), "/var/tmp", "/dev/shm");
    for (String name : places) {
      Path place = Path.of(name);
      if (Files.isWritable(place) && !place.toRealPath().startsWith(origin)) {
        return new DemoProcesses(Files.createTempDirectory(place.toRealPath(), "memlend-demo-"));
      }
    }
    throw new IOException(
        "the demo needs to write outside %s, in one of %s"
            .formatted(origin, String.join(", ", places)));
  }

  Path mountPoint() {
    return workspace.resolve("mount");
  }

  void startAgents() throws IOException, InterruptedException {
    synchronized (this) {
      checkOpen();
      Files.writeString(workspace.resolve("key"), key);
      Files.createDirectory(mountPoint());
      for (int i = 0; i < AGENTS; i++) {
        agentMetrics.add(freeAddress());
        agents.add(startAgent(i, LOOPBACK + ":0"));
      }
    }
    for (var agent : agents) {
      String line = agent.awaitLine("Listening");
      var address = ADDRESS_TEXT.matcher(line);
      if (!address.find()) {
        throw new IOException("an agent named no address: " + line);
      }
      agentAddresses.add(address.group());
    }
  }

  private ChildProcess startAgent(int index, String address) throws IOException {
    return start(
        "agent " + (index + 1),
        "agent",
        "--listen=" + address,
        "--lend=" + Sampler.MAX_BYTES,
        "--metrics=" + agentMetrics.get(index));
  }

  void restartAgent(int index) throws IOException, InterruptedException {
    synchronized (this) {
      checkOpen();
      agents.set(index, startAgent(index, agentAddresses.get(index)));
    }
    agents.get(index).awaitLine("Listening");
  }

  void startMount(Path origin, long localBytes) throws IOException, InterruptedException {
    metricsAddress = freeAddress().toString();
    ChildProcess started;
    synchronized (this) {
      checkOpen();
      started =
          start(
              "the mount",
              "mount",
              origin.toString(),
              mountPoint().toString(),
              "--agents=" + String.join(",", agentAddresses),
              "--volume=" + DemoInventory.VOLUME,
              "--local-cache=" + localBytes,
              // Behind the throttle is a fast disk, which could win against the agents.
              "--bypass=never",
              "--throttle-origin=" + Demo.VOLUME_BYTES_PER_SECOND,
              "--metrics=" + metricsAddress);
      mount = started;
    }
    started.awaitLine("Mounted");
  }

  /** For any thread that starts after the mount has. */
  Inventory inventory() {
    var ended = new HashMap<Integer, Instant>();
    for (int i = 0; i < agents.size(); i++) {
      Instant time = agents.get(i).endTime();
      if (time != null) {
        ended.put(i, time);
      }
    }
    var secret = Secret.fromMaterial(key.getBytes(UTF_8));
    return DemoInventory.of(secret, agentMetrics, ended, Endpoint.parse(metricsAddress));
  }

  /** An agent that has yet to start has not taken its port, so that is ruled out by hand. */
  private Endpoint freeAddress() throws IOException {
    while (true) {
      try (var probe = new ServerSocket(0, 1, InetAddress.getAllByName(LOOPBACK)[0])) {
        var address = new Endpoint(LOOPBACK, probe.getLocalPort());
        if (!agentMetrics.contains(address)) {
          return address;
        }
      }
    }
  }

  CacheStats stats() throws IOException {
    return Fetcher.overHttp(Duration.ofSeconds(30), Fetcher.MAX_REPORT_BYTES)
        .cacheStats(Endpoint.parse(metricsAddress));
  }

  BytesBySource delivered() throws IOException {
    CacheStats stats = stats();
    return new BytesBySource(
        stats.volume().bytes(),
        stats.local().bytes(),
        agentAddresses.stream().map(agent -> stats.agentBytes().getOrDefault(agent, 0L)).toList());
  }

  void killAgent(int index) throws InterruptedException {
    agents.get(index).kill();
  }

  @Override
  public synchronized void close() {
    if (closed) {
      return;
    }
    closed = true;
    try {
      if (mount != null) {
        mount.askToStop();
        mount.awaitEnd();
      }
      agents.forEach(ChildProcess::askToStop);
      for (var agent : agents) {
        agent.awaitEnd();
      }
      removeWorkspace();
    } catch (IOException e) {
      System.err.println("memlend demo: could not remove " + workspace + ": " + e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private void checkOpen() throws IOException {
    if (closed) {
      throw new IOException("the demo was stopped");
    }
  }

  private ChildProcess start(String name, String... arguments) throws IOException {
    var all = new ArrayList<>(List.of(arguments));
    all.add("--key-file=" + workspace.resolve("key"));
    return new ChildProcess(name, workspace.resolve(name + ".log"), all);
  }

  /** Never recursive: through a mount that is still there, that would reach the user's files. */
  private void removeWorkspace() throws IOException, InterruptedException {
    try {
      Files.deleteIfExists(mountPoint());
    } catch (IOException stillMounted) {
      new ProcessBuilder("fusermount3", "-uz", mountPoint().toString())
          .inheritIO()
          .start()
          .waitFor(Duration.ofSeconds(10));
    }
    try (var entries = Files.newDirectoryStream(workspace)) {
      for (Path entry : entries) {
        Files.delete(entry);
      }
    }
    Files.delete(workspace);
  }
}
