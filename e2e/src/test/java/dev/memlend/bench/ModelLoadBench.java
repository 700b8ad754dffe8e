package dev.memlend.bench;

import static dev.memlend.e2e.Waits.eventually;

import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Pods load a model with the safetensors library, from a volume with 5 ms a call and 125 MB/s for
 * all of them. A pod is a mount and a {@link Loader}, whose workers fault on one mapping at once.
 * One copy's time is what the volume's link needs for the model's bytes.
 *
 * <p>New JVMs spend much of the two cores on compiling, so a first round is reported by itself.
 */
class ModelLoadBench {
  private static final long LINK_BYTES_PER_SECOND = 125_000_000;
  private static final int DELAY_MILLIS = 5;
  private static final int FAR_DELAY_MILLIS = 20;
  private static final int LARGE_MIB = Effort.SHORT ? 256 : 768;
  private static final int MEDIUM_MIB = Effort.SHORT ? 192 : 512;
  private static final int SMALL_MIB = Effort.SHORT ? 64 : 256;
  private static final int WORKERS = 8;
  private static final int NFS_READAHEAD_BYTES = 128 << 10;

  /** The least memory that the webhook gives a sidecar beyond its local tier. */
  private static final int SIDECAR_ALLOWANCE_MIB = 224;

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  private FilerLab lab;
  private Loader writer;
  private List<String> model;
  private long modelBytes;
  private int rounds;

  private record Pod(Mount mount, Loader loader) {}

  /** How long the last pod took, and how many times the model was read from the volume. */
  private record Load(double seconds, double copies) {}

  private interface Job {
    Run run(Loader loader) throws Exception;
  }

  @Test
  void oneFile() throws Exception {
    prepare(LARGE_MIB, 1, roomFor(3 * LARGE_MIB));
    var pods = pods(4);
    String title = "Four cold pods, one file";
    var table = loadTable(title);
    judgeRounds(table, title, pods, WORKERS);
    judge(table, title, "then all in one order", loadCold(pods, WORKERS, _ -> 0));
    REPORT.add(table);
    judgeMemory(title, pods);
  }

  @Test
  void shards() throws Exception {
    prepare(LARGE_MIB, 8, roomFor(2 * LARGE_MIB));
    var pods = pods(4);
    String title = "Four cold pods, 8 shards, 16 workers";
    var table = loadTable(title);
    judgeRounds(table, title, pods, 16);
    REPORT.add(table);
    judgeMemory(title, pods);
  }

  /** Many workers fill the link by themselves, so only a lone one can be twice as fast as bare. */
  @Test
  void onePod() throws Exception {
    prepare(SMALL_MIB, 1, roomFor(6 * SMALL_MIB));
    var pod = pod();
    var bare = new Loader(machine, lab.filer.folder());
    var table = againstBareTable("One cold pod");
    String first = "One cold pod, 5 ms, 8 workers, first round";
    REPORT.note(first + ": × bare", againstBare(table, first, pod, bare, WORKERS));
    for (int millis : List.of(DELAY_MILLIS, FAR_DELAY_MILLIS)) {
      lab.filer.delay(Duration.ofMillis(millis));
      for (int workers : List.of(1, WORKERS)) {
        String title =
            "One cold pod, " + millis + " ms, " + workers + (workers == 1 ? " worker" : " workers");
        double target = millis == FAR_DELAY_MILLIS && workers == 1 ? 2 : 1;
        REPORT.atLeast(title + ": × bare", againstBare(table, title, pod, bare, workers), target);
      }
    }
    lab.filer.readAhead(NFS_READAHEAD_BYTES);
    String usual = "One cold pod, 20 ms, 8 workers, bare with NFS's default readahead";
    REPORT.atLeast(usual + ": × bare", againstBare(table, usual, pod, bare, WORKERS), 2);
    REPORT.add(table);
    judgeMemory("One cold pod", List.of(pod));
  }

  @Test
  void warm() throws Exception {
    prepare(MEDIUM_MIB, 1, roomFor(MEDIUM_MIB));
    // At its default size the local tier could serve an eighth.
    var pod = pod("--local-cache", MEDIUM_MIB / 32 + "Mi");
    lab.renew(model, List.of(pod.mount));
    pod.loader.run("read_in_order", model);
    pod.mount.awaitPuts();

    String sequential = "Sequential";
    String mapped = "By mapping, 8 workers";
    String alone = "By mapping, 1 worker";
    var race =
        new Race("A warm pod", Race.Unit.MEGABYTES)
            .enter(sequential, () -> readWarm(pod, "read_in_order"))
            .enter(alone, () -> readWarm(pod, "load_model", 1, rounds++))
            .enterWarmed(mapped, () -> readWarm(pod, "load_model", WORKERS, rounds++))
            .enter("8 workers on tmpfs", () -> writer.run("load_model", model, WORKERS, rounds++));
    REPORT.add(race.run(Effort.FEW_ROUNDS));
    for (String entrant : List.of(mapped, alone)) {
      double ratio = race.rate(entrant) / race.rate(sequential);
      REPORT.atLeast("A warm pod. " + entrant + ": × its sequential rate", ratio, 0.7);
      REPORT.requireRemote(race, entrant);
    }
    REPORT.requireRemote(race, sequential);
  }

  /**
   * The yardstick is a mount that admits pages on their second read, as it never prefetches. Such a
   * mount does not round small reads out to pages, so for the database it is the pages touched.
   */
  @Test
  void sparse() throws Exception {
    prepare(LARGE_MIB, 8, roomFor(LARGE_MIB + 2 * SMALL_MIB));
    var parquet = List.of("table.parquet");
    var database = List.of("database");
    writer.run("write_parquet", parquet, SMALL_MIB);
    writer.run("write_plain", database, SMALL_MIB);
    Job columns = loader -> loader.run("read_columns", parquet, List.of("c2", "c3", "c11"));
    Job headers = loader -> loader.run("read_headers", model);
    Job pages = loader -> loader.run("read_database_pages", database, WORKERS, 4 * SMALL_MIB);
    var files = Stream.of(parquet, database, model).flatMap(List::stream).toList();

    var plain = pod("--admission", "second-read");
    lab.renew(files, List.of(plain.mount));
    long ofColumns = fetched(plain, columns);
    long ofHeaders = fetched(plain, headers);
    var pod = pod();
    lab.renew(files, List.of(pod.mount));
    var table = new Table("Sparse readers", "MiB from the volume", "With no prefetch");
    judgeSparse(table, "3 of 16 Parquet columns", fetched(pod, columns), ofColumns);
    judgeSparse(table, "The header of each shard", fetched(pod, headers), ofHeaders);
    judgeSparse(table, "A database's pages", fetched(pod, pages), pages.run(writer).bytes());
    REPORT.add(table);
  }

  @Test
  void largerThanTheClaim() throws Exception {
    int claimMebibytes = Math.max(128, MEDIUM_MIB / 2);
    prepare(MEDIUM_MIB, 1, (long) claimMebibytes << 20);
    var hot = List.of("hot");
    writer.run("write_plain", hot, claimMebibytes / 8);
    var neighbour = pod("--local-cache", "0");
    lab.renew(hot, List.of(neighbour.mount));
    shareFromAgents(neighbour, hot);
    REPORT.require(shareFromAgents(neighbour, hot) >= 0.95, "the hot file was not cached");

    var pod = pod();
    var bare = new Loader(machine, lab.filer.folder());
    String title = "A file larger than the claim";
    var table = againstBareTable(title);
    REPORT.note(
        title + ", first round: × bare", againstBare(table, "First round", pod, bare, WORKERS));
    REPORT.atLeast(
        title + ", later round: × bare", againstBare(table, "Later round", pod, bare, WORKERS), 1);
    REPORT.add(table);
    REPORT.note(
        title + ": pages that stay of a file that was read twice before it, %",
        100 * shareFromAgents(neighbour, hot));

    lab.renew(model, List.of(pod.mount));
    var load = startLoad(pod, WORKERS, 1);
    double least = 1;
    do {
      Thread.sleep(Effort.RUN);
      least = Math.min(least, shareFromAgents(neighbour, hot));
    } while (!load.isDone());
    Loader.finish(load);
    REPORT.atLeast(
        title + ": pages that stay of a file that is read once a second, in its worst pass, %",
        100 * least,
        95);
  }

  /** It is the pod's mount that stops or dies, once the volume has given a third of the model. */
  @Test
  void podFails() throws Exception {
    prepare(MEDIUM_MIB, 1, roomFor(3 * MEDIUM_MIB));
    var pods = pods(4);
    var victim = pods.getLast();
    String title = "One of four pods fails";
    var table = loadTable(title);
    row(table, "None fails, first round", loadCold(pods, WORKERS, pod -> pod));

    lab.renew(model, mounts(pods));
    var stalled = startLoad(victim, WORKERS, pods.size());
    note(table, "One of four pods is stopped", survive(pods, stalled, "STOP"));
    victim.mount.daemon().signal("CONT");
    Loader.finish(stalled);

    lab.renew(model, mounts(pods));
    var doomed = startLoad(victim, WORKERS, pods.size());
    note(table, "One of four pods is killed", survive(pods, doomed, "KILL"));
    REPORT.add(table);
  }

  private void prepare(int mebibytes, int shards, long lentBytes) throws Exception {
    lab = new FilerLab(machine, 2, lentBytes);
    // The bare volume gets the same readahead as a mount.
    lab.filer.readAhead(1 << 20);
    lab.filer.delay(Duration.ofMillis(DELAY_MILLIS)).bandwidth(LINK_BYTES_PER_SECOND);
    writer = new Loader(machine, lab.backing);
    model = IntStream.range(0, shards).mapToObj(n -> "model-" + n + ".safetensors").toList();
    modelBytes = writer.run("write_model", model, mebibytes).bytes();
  }

  private static long roomFor(int mebibytes) {
    return (mebibytes * 5L / 4 + 256) << 20;
  }

  private Pod pod(String... flags) throws IOException {
    machine.withEnvironment(Mount.SIDECAR_HEAP);
    Mount mount = lab.mount(flags);
    return new Pod(mount, new Loader(machine, mount.folder()));
  }

  private List<Pod> pods(int count) throws IOException {
    var pods = new ArrayList<Pod>();
    while (pods.size() < count) {
      pods.add(pod());
    }
    return pods;
  }

  private static List<Mount> mounts(List<Pod> pods) {
    return pods.stream().map(Pod::mount).toList();
  }

  /** Pods that are given the same number for their order take the tensors in the same order. */
  private Load loadCold(List<Pod> pods, int workers, IntUnaryOperator order) throws Exception {
    lab.renew(model, mounts(pods));
    rounds++;
    return load(pods, workers, order, () -> null);
  }

  private Load load(List<Pod> pods, int workers, IntUnaryOperator order, Callable<?> meanwhile)
      throws Exception {
    long before = lab.filer.bytesRead();
    var loads = new ArrayList<Future<Run>>();
    for (Pod pod : pods) {
      loads.add(startLoad(pod, workers, order.applyAsInt(loads.size())));
    }
    meanwhile.call();
    double seconds = 0;
    for (var load : loads) {
      seconds = Math.max(seconds, Loader.finish(load).seconds());
    }
    double copies = (double) (lab.bytesReadOnceQuiet() - before) / modelBytes;
    REPORT.require(copies >= 0.99, "the model was not cold");
    pods.forEach(ModelLoadBench::requireSettled);
    return new Load(seconds, copies);
  }

  private Future<Run> startLoad(Pod pod, int workers, int order) throws IOException {
    return pod.loader.start("load_model", model, workers, seed(order));
  }

  private int seed(int order) {
    return 100 * rounds + order;
  }

  /** Loads on all pods but the last, which has just begun to, and gets the signal. */
  private Load survive(List<Pod> pods, Future<Run> victimsLoad, String signal) throws Exception {
    long aThird = lab.filer.bytesRead() + modelBytes / 3;
    Callable<?> fail =
        () -> {
          eventually("a third of the model to be read")
              .pollInterval(Duration.ofMillis(20))
              .until(() -> lab.filer.bytesRead() >= aThird);
          REPORT.require(!victimsLoad.isDone(), "the pod had ended before it was to fail");
          pods.getLast().mount.daemon().signal(signal);
          return null;
        };
    return load(pods.subList(0, pods.size() - 1), WORKERS, pod -> pod, fail);
  }

  /** Returns the pod's rate ÷ the bare volume's, for the same order of tensors. */
  private double againstBare(Table table, String title, Pod pod, Loader bare, int workers)
      throws Exception {
    Load cached = loadCold(List.of(pod), workers, _ -> 0);
    long before = lab.filer.bytesRead();
    double seconds = bare.run("load_model", model, workers, seed(0)).seconds();
    double copies = (double) (lab.filer.bytesRead() - before) / modelBytes;
    REPORT.require(copies >= 0.99, title + ": the bare volume was not cold");
    table.row(title, cached.seconds, cached.copies, seconds, copies, copySeconds());
    return seconds / cached.seconds;
  }

  private Run readWarm(Pod pod, String job, Object... arguments) throws Exception {
    pod.loader.run("drop_page_cache", model);
    return pod.mount.measure(_ -> pod.loader.run(job, model, arguments), "");
  }

  private long fetched(Pod pod, Job job) throws Exception {
    long before = lab.filer.bytesRead();
    job.run(pod.loader);
    requireSettled(pod);
    return lab.bytesReadOnceQuiet() - before;
  }

  private static void judgeSparse(Table table, String title, long bytes, long usualBytes) {
    table.row(title, bytes / 0x1p20, usualBytes / 0x1p20);
    REPORT.atMost(title + ": × the bytes with no prefetch", (double) bytes / usualBytes, 1.2);
    REPORT.require(usualBytes < (SMALL_MIB << 20) / 2, title + ": the reads were not sparse");
  }

  private static double shareFromAgents(Pod pod, List<String> names) throws Exception {
    pod.loader.run("drop_page_cache", names);
    Run run = pod.mount.measure(_ -> pod.loader.run("read_in_order", names), "");
    pod.mount.awaitPuts();
    return run.remoteShare();
  }

  private static void requireSettled(Pod pod) {
    REPORT.require(pod.mount.missedBytes("changing") == 0, "a file was too young to be cached");
  }

  private double copySeconds() {
    return (double) modelBytes / LINK_BYTES_PER_SECOND;
  }

  private static Table loadTable(String title) {
    return new Table(title, "Seconds", "× one copy's time", "Times read from the volume");
  }

  private static Table againstBareTable(String title) {
    return new Table(
        title, "Seconds", "Times read", "Bare: seconds", "Bare: times read", "One copy's seconds");
  }

  private void row(Table table, String name, Load load) {
    table.row(name, load.seconds, load.seconds / copySeconds(), load.copies);
  }

  private void judgeRounds(Table table, String title, List<Pod> pods, int workers)
      throws Exception {
    var loads = new ArrayList<Load>();
    while (loads.size() < 2 + Effort.FEW_ROUNDS) {
      loads.add(loadCold(pods, workers, pod -> pod));
    }
    judge(table, title, "first round", loads.getFirst());
    row(table, "second round", loads.get(1));
    var later = loads.stream().skip(2).sorted(Comparator.comparingDouble(Load::seconds)).toList();
    judge(table, title, "median of the later rounds", later.get(later.size() / 2));
  }

  private void judge(Table table, String title, String round, Load load) {
    row(table, round, load);
    REPORT.atMost(title + ", " + round + ": times read", load.copies, 1.05);
    REPORT.atMost(title + ", " + round + ": × one copy's time", load.seconds / copySeconds(), 1.3);
  }

  private void note(Table table, String title, Load load) {
    row(table, title, load);
    REPORT.note(title + ": times read", load.copies);
    REPORT.note(title + ": the others' time ÷ one copy's", load.seconds / copySeconds());
  }

  private static void judgeMemory(String title, List<Pod> pods) throws IOException {
    long peakBytes = 0;
    for (Pod pod : pods) {
      peakBytes = Math.max(peakBytes, pod.mount.daemon().memoryBytes("VmHWM"));
    }
    REPORT.atMost(
        title + ": a sidecar's peak RSS with its local tier, MiB",
        peakBytes / 0x1p20,
        Effort.LOCAL_TIER_BYTES / 0x1p20 + SIDECAR_ALLOWANCE_MIB);
  }
}
