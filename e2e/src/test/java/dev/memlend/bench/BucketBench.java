package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.S3Link;
import dev.memlend.e2e.S3Server;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Cold reads of a bucket with 30 ms to the first byte. Every run has a new mount, and a new prefix.
 */
class BucketBench {
  private static final String S3FS = "s3fs";
  private static final int FOLDERS = 20;
  private static final int LARGE_MEBIBYTES = Effort.SHORT ? 128 : 512;
  private static final int SMALL_OBJECTS = Effort.SHORT ? 2_000 : 20_000;

  /** About what one connection to Amazon S3 carries. */
  private static final long CONNECTION_BYTES_PER_SECOND = 90_000_000;

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();
  private S3Server s3;
  private S3Link link;
  private Agents agents;
  private int mounts;
  private long peakBytes;

  private record Outcome(double seconds, long requests, long bytes) {}

  @BeforeEach
  void startTheServers() throws IOException {
    s3 = machine.closeAtEnd(new S3Server(machine.folder("s3")));
    link = machine.closeAtEnd(new S3Link(s3));
    link.firstByte = Duration.ofMillis(30);
    agents = Agents.start(machine, 2, 4L << 30);
  }

  @Test
  void largeObjects() throws Exception {
    Path weights = machine.home().resolve("model.safetensors");
    new Loader(machine, machine.home())
        .run("write_model", List.of("model.safetensors"), LARGE_MEBIBYTES);
    Command.run(
            "env",
            "--unset=AWS_CA_BUNDLE",
            "RCLONE_CONFIG=",
            "rclone",
            "copy",
            weights.toString(),
            remote("admin", s3.url()))
        .orFail();
    long bytes = Files.size(weights);
    Lab.Pass sequential =
        folder ->
            Command.run("dd", "if=" + folder.resolve("model.safetensors"), "of=/dev/null", "bs=1M")
                .orFail();
    var loader = new Loader(machine, machine.home());
    Lab.Pass load =
        folder ->
            loader.run("load_model", List.of(folder.resolve("model.safetensors").toString()), 8, 1);
    for (long rate : new long[] {CONNECTION_BYTES_PER_SECOND, 0}) {
      link.bytesPerSecond = rate;
      String how = rate == 0 ? ", connections unlimited" : ", 90 MB/s a connection";
      compare("Sequential" + how, sequential, bytes, through(sequential, s3fs()));
      compare("Model load" + how, load, bytes, through(load, s3fs()));
    }
    REPORT.atMost("Large objects: peak RSS, MiB", peakBytes / (double) (1 << 20), 352);
  }

  @Test
  void smallObjects() throws Exception {
    var sizes = new Random(1).ints(SMALL_OBJECTS, 5_000, 70_000).toArray();
    IntStream.range(0, SMALL_OBJECTS)
        .parallel()
        .forEach(at -> s3.put("data/d" + at % FOLDERS + "/f" + at, new byte[sizes[at]]));
    // All of them would take s3fs seven minutes.
    var s3fs = through(folder -> epoch(folder.resolve("d0"), SMALL_OBJECTS / FOLDERS), s3fs());
    compare(
        "Small objects, 16 readers",
        folder -> epoch(folder, SMALL_OBJECTS),
        IntStream.of(sizes).asLongStream().sum(),
        new Outcome(s3fs.seconds * FOLDERS, s3fs.requests * FOLDERS, s3fs.bytes * FOLDERS));
    REPORT.atMost("Small objects: peak RSS, MiB", peakBytes / (double) (1 << 20), 352);
  }

  private static void epoch(Path folder, int count) throws Exception {
    var files = new ArrayList<Path>();
    try (var paths = Files.walk(folder)) {
      paths.filter(Files::isRegularFile).sorted().forEach(files::add);
    }
    assertThat(files).hasSize(count);
    Collections.shuffle(files, new Random(1));
    Readers.times(count, 16, (_, number) -> Files.readAllBytes(files.get((int) number)).length);
  }

  private void compare(String title, Lab.Pass pass, long bytes, Outcome s3fs) throws Exception {
    var outcomes = new LinkedHashMap<String, Outcome>();
    outcomes.put(MEMLEND, throughMemlend(title, pass));
    outcomes.put("Memlend, a second pod", throughMemlend(title, pass));
    outcomes.put(Peers.RCLONE, through(pass, rclone()));
    outcomes.put(S3FS, s3fs);
    var table = new Table(title, "Seconds", "MB/s", "Requests", "× the bytes");
    outcomes.forEach(
        (name, it) ->
            table.row(
                name,
                it.seconds,
                bytes / 1e6 / it.seconds,
                it.requests,
                (double) it.bytes / bytes));
    REPORT.add(table);
    double better = Math.min(outcomes.get(Peers.RCLONE).seconds, outcomes.get(S3FS).seconds);
    REPORT.atLeast(title + ": × the better peer", better / outcomes.get(MEMLEND).seconds, 1);
    REPORT.atMost(title + ": × the bytes", (double) outcomes.get(MEMLEND).bytes / bytes, 1.1);
    REPORT.atMost(
        title + ": requests of a second pod",
        (double) outcomes.get("Memlend, a second pod").requests,
        5);
  }

  /** Its requests include those at its start. */
  private Outcome throughMemlend(String revision, Lab.Pass pass) throws Exception {
    Path folder = machine.folder("mount" + mounts++);
    machine.through(
        Stream.concat(Stream.of("env", Mount.SIDECAR_HEAP), S3Server.keysOf("reader").stream())
            .toList());
    long requests = link.requests.get();
    long bytes = link.bytes.get();
    String[] flags = {
      "--endpoint",
      link.url(),
      "--metadata-ttl",
      "1h",
      "--revision",
      revision,
      "--bypass",
      "auto",
      "--local-cache",
      "64Mi"
    };
    var mount =
        new Mount(folder, machine.startMount("s3://data", folder, agents.addresses(), flags));
    double seconds = timed(pass, folder);
    mount.awaitListings();
    peakBytes = Math.max(peakBytes, mount.daemon().memoryBytes("VmHWM"));
    mount.stop();
    return new Outcome(seconds, link.requests.get() - requests, link.bytes.get() - bytes);
  }

  private Outcome through(Lab.Pass pass, List<String> command) throws Exception {
    Path folder = machine.folder("mount" + mounts++);
    long requests = link.requests.get();
    long bytes = link.bytes.get();
    try (var program =
        new Program(
            machine,
            command.stream().map(word -> word.replace("@MOUNT", folder.toString())).toList())) {
      program.awaitReady(() -> Machine.isMounted(folder));
      return new Outcome(
          timed(pass, folder), link.requests.get() - requests, link.bytes.get() - bytes);
    } finally {
      Command.run("umount", "--lazy", "-c", folder.toString());
    }
  }

  private static double timed(Lab.Pass pass, Path folder) throws Exception {
    long start = System.nanoTime();
    pass.readAll(folder);
    return (System.nanoTime() - start) / 1e9;
  }

  private static String remote(String user, String url) {
    return ":s3,provider=Other,access_key_id=%s,secret_access_key=%s,endpoint='%s':data"
        .formatted(user, user + S3Server.KEY_SUFFIX, url);
  }

  /** With its cache, which scattered reads need, and with no request for each object's time. */
  private List<String> rclone() throws IOException {
    return List.of(
        "env",
        "--unset=AWS_CA_BUNDLE",
        "rclone",
        "mount",
        "--config=",
        "--read-only",
        "--use-server-modtime",
        "--no-checksum",
        "--dir-cache-time=1h",
        "--attr-timeout=1h",
        "--vfs-cache-mode=full",
        "--vfs-fast-fingerprint",
        "--vfs-read-ahead=128M",
        "--buffer-size=32M",
        "--checkers=32",
        "--cache-dir=" + machine.folder("cache" + mounts),
        remote("reader", link.url()),
        "@MOUNT");
  }

  private List<String> s3fs() throws IOException {
    return List.of(
        "env",
        "AWSACCESSKEYID=reader",
        "AWSSECRETACCESSKEY=reader" + S3Server.KEY_SUFFIX,
        "s3fs",
        "data",
        "@MOUNT",
        "-f",
        "-o",
        "ro,use_path_request_style,parallel_count=16,multipart_size=8,multireq_max=64,max_stat_cache_size=100000,enable_noobj_cache,"
            + "url="
            + link.url()
            + ",tmpdir="
            + machine.folder("cache" + mounts));
  }
}
