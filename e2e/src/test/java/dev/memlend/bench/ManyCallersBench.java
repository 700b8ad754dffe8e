package dev.memlend.bench;

import static dev.memlend.bench.DirectFiles.BLOCK_BYTES;
import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.bench.Race.VOLUME;
import static dev.memlend.protocol.PageKey.PAGE_BYTES;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Metrics;
import dev.memlend.e2e.Waits;
import dev.memlend.e2e.standalone.Machine;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.Filer;
import dev.memlend.sidecar.OpenFile;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Many callers at once, on a volume where each call takes 1 or 20 ms. The mount and the bare volume
 * get the same callers, files and pattern. All I/O is direct, so no page cache helps either; both
 * have the volume's 3 s cache of names and attributes. The targets are for 20 ms.
 */
class ManyCallersBench {
  private static final List<Integer> DELAYS_MILLIS = List.of(1, 20);
  private static final Duration RUN = Duration.ofMillis(Effort.SHORT ? 400 : 1500);
  private static final Duration WARM_UP = Duration.ofMillis(Effort.SHORT ? 400 : 3000);
  private static final Duration SUSTAINED = Duration.ofSeconds(Effort.SHORT ? 1 : 20);
  private static final Duration FROZEN_AFTER = Duration.ofSeconds(2);
  private static final int PAGE_NUMBER_BITS = 22;
  private static final long SPARSE_BYTES = (long) PAGE_BYTES << PAGE_NUMBER_BITS;
  private static final int SMALL_FILE_BYTES = 20_000;
  private static final int HUNG_CALLS = 100;
  private static final String USUAL = "Memlend, with none hanging";

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  private final ScheduledExecutorService timer = Executors.newScheduledThreadPool(2);
  private final AtomicLong turns = new AtomicLong();
  private FilerLab lab;
  private Mount mount;

  @BeforeEach
  void start(TestInfo test) throws IOException {
    lab = new FilerLab(machine, 2, 768 << 20);
    // Only the death of its server frees the callers of a frozen mount.
    Runnable giveUp =
        () -> {
          REPORT.require(false, test.getDisplayName() + ": the mount froze, and was killed");
          mount.daemon().kill();
        };
    var _ = timer.schedule(giveUp, 4, MINUTES);
  }

  @AfterEach
  void stop() {
    timer.shutdownNow();
  }

  @Test
  void oneFile() throws Exception {
    miss("64 readers miss in one file", Collections.nCopies(64, "file"));
  }

  @ParameterizedTest(name = "fileEach({0})")
  @ValueSource(ints = {64, 256})
  void fileEach(int readers) throws Exception {
    miss(readers + " readers miss, a file each", names("file", readers));
  }

  @Test
  void warmFiles() throws Exception {
    mount = mountForHits();
    var names = names("file", Effort.SHORT ? 1024 : 8192);
    for (int i = 0; i < names.size(); i++) {
      Files.write(lab.backing.resolve(names.get(i)), OpenFile.random(i, SMALL_FILE_BYTES));
    }
    // A mount remembers only so many young files, and those settle only while it remembers them.
    Thread.sleep(Effort.SHORT ? Duration.ZERO : Duration.ofSeconds(62));
    // Both sides take their turns from one count, so neither finds names that the other looked up.
    Supplier<String> next = () -> names.get((int) (turns.getAndIncrement() % names.size()));
    var cached = readWhole(mount.folder(), next);
    warm(() -> Readers.times(names.size(), 64, cached));
    var used = compare("64 readers of warm 20 kB files", 64, cached, readWhole(bare(), next), 1.3);
    REPORT.require(volumeShare(used) <= 0.05, "the small files were not warm");
  }

  @Test
  void writers() throws Exception {
    mount = lab.mount();
    var names = names("file", 64);
    var bareNames = names("bare", 64);
    lab.makeSparse(names, 256 * BLOCK_BYTES);
    lab.makeSparse(bareNames, 256 * BLOCK_BYTES);
    try (var cached = new DirectFiles(mount.folder(), names, OpenFlags.READ_WRITE);
        var bare = new DirectFiles(bare(), bareNames, OpenFlags.READ_WRITE)) {
      compare(
          "64 writers, each with fsync",
          64,
          (caller, number) -> cached.writeAndSync(caller, number % 256 * BLOCK_BYTES),
          (caller, number) -> bare.writeAndSync(caller, number % 256 * BLOCK_BYTES),
          0.85);
    }
  }

  @Test
  void hits() throws Exception {
    mount = mountForHits();
    int blocks = 1024;
    var stuckNames = names("stuck", HUNG_CALLS);
    lab.makeSparse(stuckNames, SPARSE_BYTES);
    Files.write(lab.backing.resolve("hot"), OpenFile.random(1, blocks * BLOCK_BYTES));
    try (var hot = openSettled(Collections.nCopies(8, "hot"));
        var stuck = DirectFiles.toRead(mount.folder(), stuckNames)) {
      Readers.Operation hit =
          (caller, number) -> hot.read(caller, number * 389 % blocks * BLOCK_BYTES);
      warm(() -> Readers.times(blocks, 8, hit));
      Readers.during(WARM_UP, 8, hit);
      for (int millis : DELAYS_MILLIS) {
        lab.filer.delay(Duration.ofMillis(millis));
        Callable<Run> hits = () -> Readers.during(RUN, 8, hit);
        var race =
            new Race("Hits, while 100 other calls hang, at " + millis + " ms", Race.Unit.READS)
                .enter(MEMLEND, () -> whileReadsHang(stuck, hits))
                .enter(USUAL, hits);
        judge(REPORT.add(race.run(Effort.FEW_ROUNDS)), millis, USUAL, 0.8);
      }
    }
  }

  /** It fills the agents while the volume has no delay, and so is the quicker source. */
  private Mount mountForHits() throws IOException {
    return lab.mount("--bypass", "never");
  }

  /** Each read is of 4 KiB, in a page that nobody has read. */
  private void miss(String title, List<String> names) throws Exception {
    mount = lab.mount();
    lab.makeSparse(names, SPARSE_BYTES);
    try (var cached = openSettled(names);
        var bare = DirectFiles.toRead(bare(), names)) {
      Readers.Operation throughMount = (caller, _) -> cached.read(caller, unreadOffset());
      Readers.Operation direct = (caller, _) -> bare.read(caller, unreadOffset());
      var used = compare(title, names.size(), throughMount, direct, 0.85);
      // These fill both cores, so until three new JVMs have compiled their code, that costs reads.
      if (names.size() > 64) {
        int millis = DELAYS_MILLIS.getLast();
        lab.filer.delay(Duration.ofMillis(millis));
        Readers.during(SUSTAINED, names.size(), throughMount);
        String later = title + ", after a further " + SUSTAINED.toSeconds() + " s of that";
        race(later, millis, names.size(), throughMount, direct, 0.85);
      }
      REPORT.require(volumeShare(used) >= 0.95, title + ": the reads did not miss");
      REPORT.require(
          lab.agents.sum("memlend_agent_puts_total{result=\"stored\"}") > 0,
          title + ": the mount cached nothing");
    }
  }

  /** Returns the growth of the mount's counters. */
  private Metrics compare(
      String title, int callers, Readers.Operation cached, Readers.Operation bare, double target)
      throws Exception {
    lab.filer.delay(Duration.ofMillis(DELAYS_MILLIS.getFirst()));
    Readers.during(WARM_UP, callers, cached);
    Metrics before = mount.daemon().metrics();
    for (int millis : DELAYS_MILLIS) {
      race(title, millis, callers, cached, bare, target);
    }
    return mount.daemon().metrics().since(before);
  }

  private void race(
      String title,
      int millis,
      int callers,
      Readers.Operation cached,
      Readers.Operation bare,
      double target)
      throws Exception {
    lab.filer.delay(Duration.ofMillis(millis));
    var load = new Table("Load on the volume", "Calls each", "KiB read each", "Most in flight");
    var race =
        new Race(title + ", at " + millis + " ms", Race.Unit.OPERATIONS)
            .enter(MEMLEND, counted(MEMLEND, load, () -> Readers.during(RUN, callers, cached)))
            .enter(VOLUME, counted(VOLUME, load, () -> Readers.during(RUN, callers, bare)));
    judge(REPORT.add(race.run(Effort.FEW_ROUNDS)), millis, VOLUME, target);
    REPORT.add(load);
    lab.filer.delay(Duration.ZERO);
  }

  /** Adds a row to the table for the entrant's last run. */
  private Callable<Run> counted(String name, Table load, Callable<Run> entrant) {
    var runs = new AtomicLong();
    return () -> {
      long calls = lab.filer.calls();
      long bytes = lab.filer.bytesRead();
      lab.filer.takePeakInFlight();
      Run run = entrant.call();
      if (runs.incrementAndGet() == Effort.FEW_ROUNDS) {
        load.row(
            name,
            (double) (lab.filer.calls() - calls) / run.operations(),
            (lab.filer.bytesRead() - bytes) / 1024.0 / run.operations(),
            lab.filer.takePeakInFlight());
      }
      return run;
    };
  }

  private static void judge(Race race, int millis, String yardstick, double target) {
    String name = race.title + (yardstick.equals(USUAL) ? ": × their usual rate" : ": × bare");
    double ratio = race.rate(MEMLEND) / race.rate(yardstick);
    if (millis == DELAYS_MILLIS.getLast()) {
      REPORT.plot(REPORT.atLeast(name, ratio, target));
    } else {
      REPORT.note(name, ratio);
    }
  }

  /** Hits that wait for the hung reads are let go after a while, and so count as very slow. */
  private Run whileReadsHang(DirectFiles stuck, Callable<Run> hits) throws Exception {
    var reads = new ArrayList<Future<Long>>();
    try (var callers = Executors.newCachedThreadPool();
        var block = lab.filer.block("stuck*", Filer.Op.READ)) {
      for (int caller : IntStream.range(0, HUNG_CALLS).toArray()) {
        reads.add(callers.submit(() -> stuck.read(caller, unreadOffset())));
      }
      // A mount that queues calls lets only some of them reach the volume.
      long deadline = System.nanoTime() + FROZEN_AFTER.toNanos();
      Waits.eventually("the reads to hang")
          .until(() -> block.waiting() >= HUNG_CALLS || System.nanoTime() - deadline > 0);
      REPORT.require(reads.stream().noneMatch(Future::isDone), "a blocked read did not hang");
      var _ = timer.schedule(block::release, RUN.plus(FROZEN_AFTER).toMillis(), MILLISECONDS);
      return hits.call();
    }
  }

  /** A mount caches a young file only once it has itself seen it unchanged for a while. */
  private DirectFiles openSettled(List<String> names) throws IOException {
    try (var _ = DirectFiles.toRead(mount.folder(), names)) {
      Waits.letFilesSettle();
      return DirectFiles.toRead(mount.folder(), names);
    }
  }

  private void warm(Callable<Run> pass) throws Exception {
    pass.call();
    Waits.letFilesSettle();
    long before = -1;
    for (int passes = 0; lab.filer.bytesRead() > before; passes++) {
      assertThat(passes).as("passes that read from the volume").isLessThan(8);
      before = lab.filer.bytesRead();
      pass.call();
      mount.awaitPuts();
    }
  }

  private static Readers.Operation readWhole(Path folder, Supplier<String> names) {
    int room = Math.ceilDiv(SMALL_FILE_BYTES, BLOCK_BYTES) * BLOCK_BYTES;
    var buffers = Arena.ofAuto().allocate(64L * room, BLOCK_BYTES);
    return (caller, _) -> {
      try (var file = OpenFile.open(folder.resolve(names.get()), OpenFlags.DIRECT)) {
        // Asking for more would cost the bare volume a further call, to find the end.
        var buffer = buffers.asSlice((long) caller * room, SMALL_FILE_BYTES);
        assertThat(Io.readAt(file.fd(), 0, buffer)).isEqualTo(SMALL_FILE_BYTES);
      }
      return SMALL_FILE_BYTES;
    };
  }

  /** With the bits of a count reversed, no page comes twice or near the one before. */
  private long unreadOffset() {
    return (Long.reverse(turns.getAndIncrement()) >>> (64 - PAGE_NUMBER_BITS)) * PAGE_BYTES;
  }

  private Path bare() {
    return lab.filer.folder();
  }

  private static double volumeShare(Metrics used) {
    double volume = used.bytesFrom("volume");
    return volume / (volume + used.bytesFrom("local") + used.bytesFrom("remote"));
  }

  private static List<String> names(String prefix, int count) {
    return IntStream.range(0, count).mapToObj(number -> prefix + number).toList();
  }
}
