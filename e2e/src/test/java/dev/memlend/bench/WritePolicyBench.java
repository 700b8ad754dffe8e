package dev.memlend.bench;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Small random writes under each policy, beside the bare slow volume: within the 32 MiB log, and at
 * twice it.
 */
class WritePolicyBench {
  private static final String LAUNCHER = Checkout.ROOT.resolve("bin/memlend").toString();
  private static final List<String> PLACES = List.of("volume", "write-through", "write-back");
  private static final int ROUNDS = 3;

  @TempDir Path scratch;

  private final Deque<Process> processes = new ArrayDeque<>();

  @Test
  void smallRandomWrites() throws Exception {
    String key = Files.writeString(scratch.resolve("key"), "k".repeat(32)).toString();
    try (var volume = new SlowVolume(scratch)) {
      try {
        Command.run(
                "dd",
                "if=/dev/zero",
                "of=" + volume.folder.resolve("file"),
                "bs=1M",
                "count=256",
                "conv=fsync")
            .orFail();
        String agent =
            start(
                    new ProcessBuilder(
                        LAUNCHER,
                        "agent",
                        "--listen",
                        "127.0.0.1:0",
                        "--lend",
                        "512Mi",
                        "--key-file",
                        key))
                .split(" ", -1)[2];
        for (String policy : PLACES.subList(1, 3)) {
          start(
              volume.throttled(
                  LAUNCHER,
                  "mount",
                  volume.folder.toString(),
                  Files.createDirectory(scratch.resolve(policy)).toString(),
                  "--agents",
                  agent,
                  "--volume",
                  "bench",
                  "--key-file",
                  key,
                  "--write-policy",
                  policy));
          write(volume, policy, /* direct= */ false, 128);
        }
        for (boolean direct : List.of(true, false)) {
          for (int mebibytes : List.of(16, 64)) {
            compare(volume, direct, mebibytes);
          }
        }
      } finally {
        for (var process : processes) {
          process.destroy();
          assertThat(process.waitFor(Duration.ofMinutes(1))).isTrue();
        }
      }
    }
  }

  private record Run(double microsPerWrite, double totalMillis) {}

  private void compare(SlowVolume volume, boolean direct, int mebibytes) throws IOException {
    var runs = new LinkedHashMap<String, List<Run>>();
    for (int round = 0; round < ROUNDS; round++) {
      for (String place : PLACES) {
        runs.computeIfAbsent(place, _ -> new ArrayList<>())
            .add(write(volume, place, direct, mebibytes));
      }
    }
    double bare = median(runs.get("volume").stream().map(Run::totalMillis));
    runs.forEach(
        (place, results) -> {
          double total = median(results.stream().map(Run::totalMillis));
          System.out.printf(
              Locale.ROOT,
              "%s, %d MiB, %s: %.0f us a write, %.0f ms with the fsync, %.2f x the volume's%n",
              direct ? "direct" : "buffered",
              mebibytes,
              place,
              median(results.stream().map(Run::microsPerWrite)),
              total,
              total / bare);
        });
  }

  private Run write(SlowVolume volume, String place, boolean direct, int mebibytes)
      throws IOException {
    String report =
        Command.run(
                volume.throttled(
                    "fio",
                    "--name=writes",
                    "--filename=" + scratch.resolve(place).resolve("file"),
                    "--rw=randwrite",
                    "--bs=4k",
                    "--size=256m",
                    "--io_size=" + mebibytes + "m",
                    "--direct=" + (direct ? 1 : 0),
                    "--end_fsync=1",
                    "--output-format=json"),
                "")
            .orFail();
    var writes = new ObjectMapper().readTree(report).at("/jobs/0/write");
    assertThat(writes.get("io_bytes").asLong()).isEqualTo((long) mebibytes << 20);
    return new Run(writes.at("/lat_ns/mean").asDouble() / 1000, writes.get("runtime").asDouble());
  }

  private static double median(Stream<Double> values) {
    return values.sorted().toList().get(ROUNDS / 2);
  }

  /** Returns the line that it prints once it serves. */
  private String start(ProcessBuilder program) throws IOException {
    processes.push(program.redirectError(ProcessBuilder.Redirect.DISCARD).start());
    return processes.getFirst().inputReader(UTF_8).readLine();
  }
}
