package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.bench.Race.VOLUME;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Work that is mostly names and attributes, at 2 ms a call. Each of Memlend's runs is a new mount.
 */
class MetadataBench {
  private static final Duration CALL = Duration.ofMillis(2);
  private static final int SCALE = Effort.SHORT ? 10 : 1;
  private static final String COLD = "Memlend, cold";

  private static final String EPOCH =
      """
      import os, random
      from multiprocessing import Pool
      def read(path):
          with open(path, 'rb') as file: return len(file.read())
      paths = sorted(f'{top}/{name}' for top, _, names in os.walk('.') for name in names if top != '.')
      random.Random(1).shuffle(paths)
      with Pool(4) as pool: print(sum(pool.map(read, paths, 32)))
      """;

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();
  private FilerLab lab;

  /** A program that runs in a folder, and prints the same wherever that is shown. */
  private record Job(String title, double warmRatio, List<String> words) {
    Job(String title, double warmRatio, String... words) {
      this(title, warmRatio, List.of(words));
    }

    String runIn(Path folder) {
      return run(folder, words.toArray(String[]::new));
    }
  }

  private record Outcome(double seconds, long calls, String printed) {}

  @BeforeEach
  void startTheVolume() throws IOException {
    lab = new FilerLab(machine, 2, 2L << 30);
  }

  @Test
  void smallFiles() throws Exception {
    var random = new Random(1);
    for (int file = 0; file < 20_000 / SCALE; file++) {
      byte[] bytes = new byte[random.nextInt(5_000, 70_000)];
      random.nextBytes(bytes);
      Files.write(
          Files.createDirectories(lab.backing.resolve("d" + file % 100)).resolve("f" + file),
          bytes);
    }
    var job = new Job("Walk and read small files", 4, "python3", "-c", EPOCH);
    var outcomes = compare(job).getFirst();
    REPORT.atMost(
        job.title + ": calls, % of bare",
        100.0 * outcomes.get(MEMLEND).calls / outcomes.get(VOLUME).calls,
        1);
  }

  @Test
  void pythonImport() throws Exception {
    run(
        lab.backing,
        "sh",
        "-ec",
        """
        python3 -m venv --without-pip venv
        pip3 install -q --root-user-action ignore --only-binary :all: \
          --target "$(echo venv/lib/python*/site-packages)" pandas==2.3.3
        """);
    var job =
        new Job(
            "Import pandas",
            5,
            "venv/bin/python",
            "-B",
            "-c",
            "import pandas; print(pandas.__version__)");
    REPORT.atMost(job.title + ": calls", (double) compare(job).getFirst().get(MEMLEND).calls, 20);
  }

  @Test
  void listings() throws Exception {
    for (int file = 0; file < 200_000 / SCALE; file++) {
      Path folder = lab.backing.resolve("d" + file / 5000).resolve("e" + file / 200);
      Files.createFile(Files.createDirectories(folder).resolve("file-" + file));
    }
    // On the bare volume all of it would take a quarter of an hour.
    compare(
        new Job("find", 5, "sh", "-c", "find . | wc -l"),
        new Job("ls -lR of a twentieth", 5, "sh", "-c", "ls -lR d0 d1 | cksum"));
    lab.filer.delay(Duration.ZERO);
    var mount = cachedMount("warm");
    run(mount.folder(), "sh", "-c", "ls -lR | cksum");
    REPORT.atMost(
        "ls -lR of all: peak RSS, MiB",
        mount.daemon().memoryBytes("VmHWM") / (double) (1 << 20),
        352);
  }

  @Test
  void reopeningWithNoTtl() throws Exception {
    Files.writeString(lab.backing.resolve("f"), "text");
    var mount = lab.mount();
    lab.renew(List.of("f"), List.of(mount));
    lab.filer.keepPageCache(true).delay(CALL);
    var job = new Job("", 0, "python3", "-c", "for _ in range(1000): open('f').read()");
    double bare = (double) measure(job, lab.filer.folder()).calls;
    REPORT.note("1,000 opens with no TTL: calls on the bare volume", bare);
    REPORT.atMost(
        "1,000 opens with no TTL: calls", (double) measure(job, mount.folder()).calls, bare);
  }

  private List<Map<String, Outcome>> compare(Job... jobs) throws Exception {
    var peers = new Peers(machine, lab.filer.folder(), lab.backing);
    Lab.Pass pass = folder -> Stream.of(jobs).forEach(job -> job.runIn(folder));
    Path rclone = peers.rcloneWithLinks(pass);
    Path juiceFs =
        peers.juiceFs(
            pass, "--attr-cache=1h", "--entry-cache=1h", "--dir-entry-cache=1h", "--open-cache=1h");
    // A younger file is cached only once a mount has itself seen it unchanged for a while.
    long ageMillis = System.currentTimeMillis() - lab.newestChangeMillis();
    Thread.sleep(Math.max(0, 63_000 - ageMillis));
    var filler = lab.mount("--metadata-ttl", "1h", "--revision", "warm", "--bypass", "never");
    for (int passes = 0; passes < 2; passes++) {
      pass.readAll(filler.folder());
      filler.awaitListings();
    }
    filler.stop();
    lab.filer.delay(CALL);

    var all = new ArrayList<Map<String, Outcome>>();
    for (var job : jobs) {
      var outcomes = new LinkedHashMap<String, Outcome>();
      outcomes.put(VOLUME, measure(job, lab.filer.folder()));
      outcomes.put(MEMLEND, inNewMount(job, "warm"));
      outcomes.put(COLD, inNewMount(job, "cold " + job.title));
      outcomes.put(Peers.RCLONE, measure(job, rclone));
      outcomes.put(Peers.JUICEFS, measure(job, juiceFs));
      outcomes.put("The volume's own tmpfs", measure(job, lab.backing));
      report(job, outcomes);
      all.add(outcomes);
    }
    return all;
  }

  private static void report(Job job, Map<String, Outcome> outcomes) {
    var bare = outcomes.get(VOLUME);
    var table = new Table(job.title, "Seconds", "Calls", "× slow volume");
    outcomes.forEach(
        (name, it) -> table.row(name, it.seconds, it.calls, bare.seconds / it.seconds));
    REPORT.add(table);
    REPORT.atLeast(
        job.title + ": × bare", bare.seconds / outcomes.get(MEMLEND).seconds, job.warmRatio);
    REPORT.atLeast(job.title + ", cold: × bare", bare.seconds / outcomes.get(COLD).seconds, 0.85);
    for (String name : List.of(MEMLEND, COLD)) {
      REPORT.require(
          outcomes.get(name).printed.equals(bare.printed), name + " printed other than the volume");
    }
  }

  private Mount cachedMount(String revision) throws IOException {
    machine.withEnvironment(Mount.SIDECAR_HEAP);
    return lab.mount("--metadata-ttl", "1h", "--revision", revision);
  }

  private Outcome inNewMount(Job job, String revision) throws Exception {
    var mount = cachedMount(revision);
    var outcome = measure(job, mount.folder());
    mount.stop();
    return outcome;
  }

  /** The kernel starts with no names or pages of the folder, as on a new pod's node. */
  private Outcome measure(Job job, Path folder) throws IOException {
    for (Path mount : List.of(folder, lab.filer.folder())) {
      Command.run("mount", "-i", "-o", "remount", mount.toString()).orFail();
    }
    long calls = lab.filer.calls();
    long start = System.nanoTime();
    String printed = job.runIn(folder);
    return new Outcome((System.nanoTime() - start) / 1e9, lab.filer.calls() - calls, printed);
  }

  private static String run(Path folder, String... words) {
    var command = Stream.concat(Stream.of("env", "-C", folder.toString()), Stream.of(words));
    return Command.run(new ProcessBuilder(command.toList()), "").orFail();
  }
}
