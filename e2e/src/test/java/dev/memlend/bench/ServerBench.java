package dev.memlend.bench;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.protocol.PageKey.PAGE_BYTES;
import static java.util.Objects.requireNonNull;

import dev.memlend.agent.server.ServerProcess;
import dev.memlend.agent.server.ServerProcess.Kind;
import dev.memlend.bench.ClientBench.Values;
import dev.memlend.client.PageCache;
import dev.memlend.client.StandaloneClaim;
import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.standalone.Daemon;
import dev.memlend.e2e.standalone.Machine;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.SigningKey;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * The agent's selector loops beside Netty's two transports, each in a process of its own with the
 * image's JVM flags, and read by the client library as in {@link ClientBench}.
 */
class ServerBench {
  private static final int ROUNDS = Effort.SHORT ? 1 : 15;
  private static final Duration RUN = Duration.ofMillis(400);

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void getsOfWholeValues() throws Exception {
    var servers = new ArrayList<Server>();
    for (Kind kind : Kind.values()) {
      servers.add(machine.closeAtEnd(new Server(kind)));
    }
    var races = new ArrayList<Race>();
    for (int valueBytes : List.of(4 << 10, PAGE_BYTES)) {
      var values = new Values(valueBytes);
      for (var server : servers) {
        server.store(values);
      }
      races.add(compare(servers, values, 32));
      races.add(compare(servers, values, 1));
    }
    var memory = new Table("Server", "Resident MiB, with its pages");
    for (var server : servers) {
      memory.row(server.name, Daemon.memoryBytes(server.process, "VmRSS") / (double) (1 << 20));
    }
    REPORT.add(memory);
    for (Kind netty : List.of(Kind.NETTY_NIO, Kind.NETTY_EPOLL)) {
      var logs =
          races.stream()
              .mapToDouble(
                  race -> Math.log(race.rate(Kind.LOOPS.name()) / race.rate(netty.name())));
      REPORT.atLeast(
          "The loops' rate ÷ that of " + netty + ", geometric mean",
          Math.exp(logs.average().orElseThrow()),
          1.1);
    }
  }

  private static Race compare(List<Server> servers, Values values, int threads) throws Exception {
    var race =
        new Race(
            "%d KiB, %d in flight".formatted(values.bytesEach() >> 10, threads), Race.Unit.READS);
    for (var server : servers) {
      race.enterWarmed(server.name, () -> server.read(values, threads));
    }
    var before = servers.stream().map(Server::cpu).toList();
    REPORT.add(race.run(ROUNDS));
    for (var server : servers) {
      REPORT.requireRemote(race, server.name);
      double reads = Arrays.stream(race.sorted(server.name, Run::operations)).sum();
      var cpu = server.cpu().minus(before.get(servers.indexOf(server)));
      REPORT.note(race.title + ": µs of CPU a read in " + server.name, cpu.toNanos() / 1e3 / reads);
    }
    return race;
  }

  /** A server's process, and its client. */
  private static final class Server implements AutoCloseable {
    final String name;
    final Process process;
    private final MeterRegistry registry = new SimpleMeterRegistry();
    private final PageCache cache = PageCache.create(0, registry);

    Server(Kind kind) throws IOException {
      name = kind.name();
      process =
          new ProcessBuilder(
                  System.getProperty("java.home") + "/bin/java",
                  "@" + Checkout.ROOT.resolve("cli/jvm.options"),
                  "-Xmx128m",
                  "-Xmn3m",
                  Holding.MEMORY.jvmFlag(),
                  "-cp",
                  System.getProperty("java.class.path"),
                  ServerProcess.class.getName(),
                  name)
              .redirectError(ProcessBuilder.Redirect.INHERIT)
              .start();
      String address = requireNonNull(process.inputReader().readLine(), name + " did not start");
      var holder = SigningKey.generate();
      cache.connect(
          StandaloneClaim.of(
              ServerProcess.SECRET,
              "bench",
              List.of(Endpoint.parse(address)),
              Placement.Mode.SHARED,
              /* encryption= */ false,
              holder.verifyingKey()),
          holder);
    }

    void store(Values values) {
      var value = Arena.ofAuto().allocate(values.bytesEach());
      var missing =
          new ArrayList<>(LongStream.range(0, values.count()).mapToObj(values::keyOf).toList());
      eventually(name + " to hold every value")
          .until(
              () -> {
                missing.removeIf(key -> cache.peek(key, value));
                for (PageKey key : missing) {
                  cache.awaitRoomToShare(Duration.ofSeconds(1));
                  cache.keep(key, value);
                }
                return missing.isEmpty();
              });
    }

    Run read(Values values, int threads) throws Exception {
      var buffers =
          Stream.generate(() -> Arena.ofAuto().allocate(values.bytesEach()))
              .limit(threads)
              .toList();
      var remote = registry.get("memlend.cache.read.bytes").tag("source", "remote").counter();
      double before = remote.count();
      Run run =
          Readers.during(
              RUN,
              threads,
              (thread, _) -> values.read(cache, values.randomStart(1), buffers.get(thread)));
      return run.withRemoteShare((remote.count() - before) / (double) run.bytes());
    }

    Duration cpu() {
      return process.info().totalCpuDuration().orElseThrow();
    }

    @Override
    public void close() {
      cache.close();
      process.destroyForcibly().onExit().join();
    }
  }
}
