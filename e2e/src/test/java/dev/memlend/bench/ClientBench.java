package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.protocol.PageKey.PAGE_BYTES;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.client.PageCache;
import dev.memlend.client.PageSource;
import dev.memlend.client.StandaloneClaim;
import dev.memlend.e2e.standalone.Machine;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * The client library against one agent, unencrypted and with no local tier, beside memcached. Both
 * clients block, and deliver to native memory.
 */
class ClientBench {
  private static final String MEMCACHED = "memcached";
  private static final int IN_FLIGHT = Memcached.MOST_KEYS;
  private static final long BYTES_OF_EACH_SIZE = Effort.DATA_BYTES / 4;

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  private final MeterRegistry registry = new SimpleMeterRegistry();
  private final List<Memcached> connections = new ArrayList<>();
  private PageCache cache;

  @Test
  void getsOfWholeValues() throws Exception {
    Endpoint memcached = Memcached.start(machine);
    connectToAnAgent();
    for (int valueBytes : List.of(4 << 10, PAGE_BYTES)) {
      connections.clear();
      for (int thread = 0; thread < IN_FLIGHT; thread++) {
        connections.add(machine.closeAtEnd(new Memcached(memcached, valueBytes)));
      }
      var values = new Values(valueBytes);
      store(values);
      compare(values, "1 in flight", 1, 1);
      compare(values, IN_FLIGHT + " threads", IN_FLIGHT, 1);
      // Only a file's last page is short, so no one read asks for many small values.
      if (valueBytes == PAGE_BYTES) {
        compare(values, IN_FLIGHT + " in one request", 1, IN_FLIGHT);
      }
    }
  }

  private void compare(Values values, String how, int threads, int batch) throws Exception {
    var buffers =
        Stream.generate(() -> Arena.ofAuto().allocate((long) batch * values.bytesEach()))
            .limit(threads)
            .toList();
    Readers.Operation fromAgent =
        (thread, _) -> values.read(cache, values.randomStart(batch), buffers.get(thread));
    Readers.Operation fromMemcached =
        (thread, _) -> connections.get(thread).get(values.randomStart(batch), buffers.get(thread));
    var race =
        new Race(
                "Client, %d KiB, %s".formatted(values.bytesEach() >> 10, how),
                batch == 1 ? Race.Unit.READS : Race.Unit.MEGABYTES)
            .enterWarmed(MEMLEND, () -> countingHits(threads, fromAgent))
            .enterWarmed(MEMCACHED, () -> Readers.during(Effort.RUN, threads, fromMemcached));
    REPORT.add(race.run(Effort.FEW_ROUNDS));
    REPORT.plot(
        REPORT.atLeast(
            race.title + ": rate ÷ memcached's", race.rate(MEMLEND) / race.rate(MEMCACHED), 1));
    REPORT.requireRemote(race, MEMLEND);
  }

  private Run countingHits(int threads, Readers.Operation read) throws Exception {
    var remote = registry.get("memlend.cache.read.bytes").tag("source", "remote").counter();
    double before = remote.count();
    Run run = Readers.during(Effort.RUN, threads, read);
    return run.withRemoteShare((remote.count() - before) / (double) run.bytes());
  }

  private void connectToAnAgent() throws IOException {
    String key = "k".repeat(32);
    Path keyFile = Files.writeString(machine.home().resolve("key"), key);
    String address = machine.freeAddress();
    Agents.startOne(machine, address, "--lend", "512Mi", "--key-file", keyFile.toString());
    var holder = SigningKey.generate();
    cache = machine.closeAtEnd(PageCache.create(0, registry));
    cache.connect(
        StandaloneClaim.of(
            Secret.fromMaterial(key.getBytes(UTF_8)),
            "bench",
            List.of(Endpoint.parse(address)),
            Placement.Mode.SHARED,
            /* encryption= */ false,
            holder.verifyingKey()),
        holder);
  }

  private void store(Values values) throws IOException {
    var value = Arena.ofAuto().allocate(values.bytesEach());
    var missing = new ArrayList<PageKey>();
    for (int number = 0; number < values.count(); number++) {
      connections.getFirst().set(number, value);
      missing.add(values.keyOf(number));
    }
    eventually("the agent to hold every value")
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

  /** Values of a whole page are the pages of one file; smaller ones are a file each. */
  private record Values(int bytesEach) {
    long count() {
      return BYTES_OF_EACH_SIZE / bytesEach;
    }

    long randomStart(int batch) {
      return ThreadLocalRandom.current().nextLong(count() - batch + 1);
    }

    PageKey keyOf(long number) {
      return bytesEach == PAGE_BYTES
          ? new PageKey(new FileId(0, 0), number)
          : new PageKey(new FileId(bytesEach, number), 0);
    }

    long read(PageCache cache, long first, MemorySegment into) throws IOException {
      PageKey key = keyOf(first);
      long size = bytesEach == PAGE_BYTES ? BYTES_OF_EACH_SIZE : bytesEach;
      return cache.read(new Zeros(key.file(), size), key.index() * PAGE_BYTES, into);
    }
  }

  private record Zeros(FileId id, long size) implements PageSource {
    @Override
    public FileId idOfPage(long index) {
      return id;
    }

    @Override
    public int read(long offset, MemorySegment into) {
      long count = Math.clamp(size - offset, 0, into.byteSize());
      return (int) into.asSlice(0, count).fill((byte) 0).byteSize();
    }

    @Override
    public boolean isUnchanged() {
      return true;
    }
  }
}
