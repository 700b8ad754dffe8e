package dev.memlend.bench;

import static dev.memlend.bench.DirectFiles.BLOCK_BYTES;
import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.bench.Race.NEVER;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Metrics;
import dev.memlend.e2e.standalone.Machine;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.protocol.Endpoint;
import dev.memlend.sidecar.OpenFile;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Whether a mount reads from the quicker source. Three agents hold all of a file on a volume that
 * takes 2 ms a call. Reads are random, direct and of 4 KiB.
 */
class BypassBench {
  private static final String FILE = "file";
  private static final String BYPASSED = "memlend_cache_missed_bytes_total{cause=\"bypassed\"}";
  private static final int MEBIBYTE = 1 << 20;
  private static final int FILE_MIB = Effort.SHORT ? 32 : 128;
  private static final Duration VOLUME_DELAY = Duration.ofMillis(2);
  private static final Duration AGENT_DELAY = Duration.ofMillis(30);
  private static final long LINK_BYTES_PER_SECOND = 125_000_000;
  private static final int READERS = 8;

  /** Rates are compared closely here, and they rise for as long as five JVMs are compiling. */
  private static final Duration LONG_WARM_UP = Effort.WARM_UP.multipliedBy(4);

  private static final int SECONDS_TO_LEAVE = 5;
  private static final int SECONDS_TO_RETURN = 10;

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  private final List<AutoCloseable> openFiles = new ArrayList<>();
  private FilerLab lab;
  private Mount never;
  private Mount auto;

  @BeforeEach
  void fillTheAgents() throws Exception {
    machine.closeAtEnd(new PrivateNetwork());
    lab = new FilerLab(machine, 3, 768 << 20);
    Files.write(lab.backing.resolve(FILE), OpenFile.random(1, FILE_MIB * MEBIBYTE));
    never = lab.mount("--local-cache", "1Mi", "--bypass", "never");
    auto = lab.mount("--local-cache", "1Mi");
    // A mount of its own, so that the two that are compared have run the same code.
    var filler = lab.mount("--local-cache", "1Mi", "--bypass", "never");
    lab.renew(List.of(FILE), List.of(never, auto, filler));
    long before = -1;
    for (int passes = 0; lab.filer.bytesRead() > before; passes++) {
      assertThat(passes).as("passes that read from the volume").isLessThan(8);
      before = lab.filer.bytesRead();
      Readers.times(FILE_MIB, 1, inMebibytes(filler.folder(), 1));
      filler.awaitPuts();
    }
    lab.filer.delay(VOLUME_DELAY);
    REPORT.require(auto.daemon().metrics().series().containsKey(BYPASSED), "no " + BYPASSED);
  }

  @AfterEach
  void closeFiles() throws Exception {
    for (var file : openFiles) {
      file.close();
    }
  }

  @Test
  void lateAgent() throws Exception {
    PacketDelay.start(machine, AGENT_DELAY, List.of());
    String late = lab.agents.addresses().getFirst();
    var read = atRandom(auto.folder(), READERS);
    Readers.during(LONG_WARM_UP, READERS, read);
    var direct = atRandom(lab.filer.folder(), READERS);
    double bare = rate(Readers.during(Effort.RUN.multipliedBy(2), READERS, direct));

    var table = new Table("One agent of three is late", "reads/s", "× bare", "Bypassed");
    table.row("The bare volume", bare, "", "");
    double healthy = median(eachSecond(table, "Healthy", 3, read, bare));
    PacketDelay.impose(late);
    Metrics before = auto.daemon().metrics();
    double[] slowed = eachSecond(table, "30 ms late", SECONDS_TO_LEAVE + 2, read, bare);
    Metrics used = auto.daemon().metrics().since(before);
    REPORT.require(timeToConnect(late).compareTo(AGENT_DELAY) >= 0, "the agent was not late");
    PacketDelay.lift(late);
    double[] healed = eachSecond(table, "Healed", SECONDS_TO_RETURN + 1, read, bare);
    REPORT.add(table);

    REPORT.atLeast(
        "One late agent: × bare, in the worst of seconds 5 to 7",
        Arrays.stream(slowed).skip(SECONDS_TO_LEAVE - 1).min().orElseThrow() / bare,
        1);
    REPORT.atLeast(
        "Healed: × the healthy rate, in the median of seconds 9 to 11",
        median(Arrays.copyOfRange(healed, SECONDS_TO_RETURN - 2, healed.length)) / healthy,
        0.9);
    REPORT.note("Before that: the healthy rate ÷ bare", healthy / bare);
    String series = "memlend_cache_agent_bypassed_bytes_total{agent=\"" + late + "\"}";
    REPORT.note(
        "Of the bypassed bytes, the late agent's, %",
        100 * used.series().getOrDefault(series, 0.0) / Math.max(1, bypassedBytes(used)));
  }

  /** With 64 readers, hits queue for the cores until they take as long as the idle volume did. */
  @Test
  void saturatedVolume() throws Exception {
    lab.filer.bandwidth(LINK_BYTES_PER_SECOND);
    var read = atRandom(auto.folder(), 64);
    Readers.during(Effort.WARM_UP, READERS, read);
    var hog = inMebibytes(lab.filer.folder(), 4);
    Duration span = Effort.RUN.multipliedBy(3);

    var table = new Table("A saturated volume", "reads/s", "Bypassed", "The link's MB/s");
    for (int readers : List.of(READERS, 64)) {
      try (var thread = Executors.newSingleThreadExecutor()) {
        Metrics before = auto.daemon().metrics();
        long bytesBefore = lab.filer.bytesRead();
        var others = thread.submit(() -> Readers.during(span, 4, hog));
        Run run = Readers.during(span, readers, read);
        double seconds = Math.max(run.seconds(), others.get().seconds());
        double link = (lab.filer.bytesRead() - bytesBefore) / seconds;
        double share = (double) bypassedBytes(auto.daemon().metrics().since(before)) / run.bytes();
        table.row(readers + " readers", rate(run), Table.percent(share), link / 1e6);
        REPORT.atMost("A saturated volume, " + readers + " readers: bypassed, %", 100 * share, 2);
        REPORT.require(link >= 0.8 * LINK_BYTES_PER_SECOND, "the volume was not saturated");
      }
    }
    REPORT.add(table);
  }

  /** Many short runs, as the machine's speed drifts by more than the cost that is allowed. */
  @Test
  void cost() throws Exception {
    var routed = atRandom(auto.folder(), READERS);
    var fixed = atRandom(never.folder(), READERS);
    Readers.during(LONG_WARM_UP, READERS, routed);
    Readers.during(LONG_WARM_UP, READERS, fixed);
    Duration span = Effort.RUN.dividedBy(10);
    for (int readers : List.of(1, READERS)) {
      String title = "The cache wins, " + (readers == 1 ? "one reader" : readers + " readers");
      var race =
          new Race(title, Race.Unit.READS)
              .enter(MEMLEND, () -> auto.measure(_ -> Readers.during(span, readers, routed), FILE))
              .enter(NEVER, () -> never.measure(_ -> Readers.during(span, readers, fixed), FILE));
      REPORT.add(race.run(20 * Effort.ROUNDS));
      REPORT.requireRemote(race, NEVER);
      REPORT.atLeast(
          title + ": rate ÷ never's", meanRate(race, MEMLEND) / meanRate(race, NEVER), 0.97);
    }
  }

  /** A lone reader's runs fall into two groups, by where its threads land, so a median jumps. */
  private static double meanRate(Race race, String entrant) {
    return Arrays.stream(race.sorted(entrant, BypassBench::rate)).average().orElseThrow();
  }

  /** Returns the rate in each second. */
  private double[] eachSecond(
      Table table, String phase, int seconds, Readers.Operation read, double bare)
      throws Exception {
    double[] rates = new double[seconds];
    Metrics before = auto.daemon().metrics();
    for (int second = 0; second < seconds; second++) {
      Run run = Readers.during(Effort.RUN, READERS, read);
      Metrics after = auto.daemon().metrics();
      rates[second] = rate(run);
      table.row(
          phase + ", second " + (second + 1),
          rates[second],
          rates[second] / bare,
          Table.percent((double) bypassedBytes(after.since(before)) / run.bytes()));
      before = after;
    }
    return rates;
  }

  private Readers.Operation atRandom(Path folder, int readers) throws IOException {
    var files = DirectFiles.toRead(folder, Collections.nCopies(readers, FILE));
    openFiles.add(files);
    int blocks = FILE_MIB * MEBIBYTE / BLOCK_BYTES;
    return (reader, _) ->
        files.read(reader, ThreadLocalRandom.current().nextLong(blocks) * BLOCK_BYTES);
  }

  /** Goes through the file again and again. */
  private Readers.Operation inMebibytes(Path folder, int readers) throws IOException {
    var file = OpenFile.open(folder.resolve(FILE), OpenFlags.DIRECT);
    openFiles.add(file);
    var buffers = Arena.ofAuto().allocate((long) readers * MEBIBYTE, BLOCK_BYTES);
    return (reader, number) ->
        Io.readAt(
            file.fd(),
            number % FILE_MIB * MEBIBYTE,
            buffers.asSlice((long) reader * MEBIBYTE, MEBIBYTE));
  }

  private static Duration timeToConnect(String address) throws IOException {
    long start = System.nanoTime();
    new Socket(InetAddress.ofLiteral("127.0.0.1"), Endpoint.parse(address).port()).close();
    return Duration.ofNanos(System.nanoTime() - start);
  }

  private static long bypassedBytes(Metrics used) {
    return used.series().getOrDefault(BYPASSED, 0.0).longValue();
  }

  private static double rate(Run run) {
    return Race.Unit.READS.rate(run);
  }

  private static double median(double[] values) {
    return Arrays.stream(values).sorted().toArray()[values.length / 2];
  }
}
