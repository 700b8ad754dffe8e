package dev.memlend.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.client.internal.Timeouts;
import dev.memlend.client.internal.transport.FramedConnection;
import dev.memlend.protocol.Backoff;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import dev.memlend.protocol.Token;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import org.awaitility.core.ConditionFactory;

/** Scripted agents, a claim on them, and clients whose every read is checked. */
public final class Rig implements AutoCloseable {
  static final int PAGE = PageKey.PAGE_BYTES;
  static final int MIB = 1 << 20;

  /** So long that a loaded machine never looks like a failed agent. */
  public static final Duration AGES = Duration.ofMinutes(1);

  /** The real back-off would have a test sleep for seconds. */
  private static final Backoff PUT_RETRIES =
      new Backoff(Duration.ofMillis(5), Duration.ofMillis(100));

  private static final ThreadLocal<MemorySegment> BUFFER =
      ThreadLocal.withInitial(() -> Arena.ofAuto().allocate(3L * MIB));

  final SigningKey holder = SigningKey.generate();
  final List<ScriptedAgent> agents = new ArrayList<>();
  Secret root = Secret.generate();
  ClaimId claimId = new ClaimId(UUID.randomUUID());
  Placement.Mode mode = Placement.Mode.SHARED;
  Placement.Admission admission = Placement.Admission.ALWAYS;
  Placement.Bypass bypass = Placement.Bypass.NEVER;
  boolean paced;
  boolean encryption = true;
  Instant expiry = Instant.parse("2100-01-01T00:00:00Z");
  Timeouts timeouts = timeouts(AGES, AGES, AGES, AGES);
  private final List<Client> clients = new ArrayList<>();

  Rig() {
    try {
      for (String name : List.of("a", "b", "c")) {
        agents.add(new ScriptedAgent(name, root.issuerKey().verifyingKey()));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  static Timeouts timeouts(Duration read, Duration background, Duration greeting, Duration flush) {
    return new Timeouts(read, background, greeting, flush, Timeouts.DEFAULT.probes(), PUT_RETRIES);
  }

  public static ConditionFactory eventually() {
    return await().atMost(AGES).pollDelay(Duration.ZERO).pollInterval(Duration.ofMillis(5));
  }

  Placement.Claim claim() {
    return claimOn(agents.stream().map(ScriptedAgent::placed).toList());
  }

  Placement.Claim claimOn(List<Placement.Agent> placed) {
    var token = Token.issue(root.issuerKey(), claimId, holder.verifyingKey(), expiry);
    return new Placement.Claim(
        token, root.dataKey(claimId), mode, encryption, placed, admission, bypass, paced);
  }

  Client unconnected(long localBytes) {
    var client = new Client(localBytes, timeouts);
    clients.add(client);
    return client;
  }

  Client client(long localBytes) {
    var client = unconnected(localBytes);
    client.cache.connect(claim(), holder);
    return client;
  }

  /** Has a client of its own put the whole file on the agents. */
  MemoryFile published(MemoryFile file) throws IOException {
    var writer = client(2 * file.size() + MIB);
    writer.readAll(file);
    writer.cache.close();
    file.reads.set(0);
    return file;
  }

  int storedPages() {
    return agents.stream().mapToInt(agent -> agent.pages(claimId).size()).sum();
  }

  void answerBy(ScriptedAgent.StatusRule rule) {
    agents.forEach(agent -> agent.statusRule = rule);
  }

  /** The keys of all gets since the last call. */
  List<PageKey> drainAsked() {
    var all = new ArrayList<PageKey>();
    for (var agent : agents) {
      synchronized (agent.asked) {
        all.addAll(agent.asked);
        agent.asked.clear();
      }
    }
    return all;
  }

  void tellAll(ScriptedAgent.Behaviour behaviour) {
    agents.forEach(agent -> agent.behaviour = behaviour);
  }

  /** Also checks that the clients leave no connection behind. */
  @Override
  public void close() throws IOException {
    tellAll(ScriptedAgent.Behaviour.NORMAL);
    clients.forEach(client -> client.cache.close());
    try {
      eventually().until(() -> agents.stream().allMatch(agent -> agent.connections() == 0));
    } finally {
      for (var agent : agents) {
        agent.close();
      }
    }
  }

  static final class Client {
    final MeterRegistry meters = new SimpleMeterRegistry();
    final PageCache cache;

    Client(long localBytes, Timeouts timeouts) {
      cache = new PageCache(localBytes, meters, timeouts, FramedConnection::overTcp);
    }

    void read(MemoryFile file, long offset, int length) throws IOException {
      var into = BUFFER.get().asSlice(0, length).fill((byte) 0x55);
      int count = cache.read(file, offset, into);
      assertThat(count).isEqualTo(Math.clamp(file.sizeOnVolume - offset, 0, length));
      var expected = MemorySegment.ofArray(file.bytes).asSlice(count == 0 ? 0 : offset, count);
      assertThat(into.asSlice(0, count).mismatch(expected))
          .as("first wrong byte of %d read at %d", length, offset)
          .isEqualTo(-1);
    }

    void readAll(MemoryFile file) throws IOException {
      for (long offset = 0; offset < file.size(); offset += MIB) {
        read(file, offset, MIB);
      }
    }

    /** Reads slowly enough that no put is dropped. */
    void readAllSettling(MemoryFile file) throws IOException {
      for (long offset = 0; offset < file.size(); offset += MIB) {
        read(file, offset, MIB);
        settle();
      }
    }

    void settle() {
      eventually().until(() -> gauge("puts.pending") == 0);
    }

    void awaitAgentsUp(int count) {
      eventually().until(() -> gauge("agents.up") == count);
    }

    long bytesFrom(String source) {
      return count("read.bytes", "source", source);
    }

    long missed(String cause) {
      return count("missed.bytes", "cause", cause);
    }

    long count(String name, String... tags) {
      return (long) meters.get("memlend.cache." + name).tags(tags).counter().count();
    }

    long gauge(String name) {
      return (long) meters.get("memlend.cache." + name).gauge().value();
    }
  }
}
