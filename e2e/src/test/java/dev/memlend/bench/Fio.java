package dev.memlend.bench;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.memlend.e2e.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** A reading job for fio, which runs under the slow volume's limits. */
record Fio(SlowVolume volume, List<String> options) {
  /** Reads past the kernel's page cache, unless a later option says otherwise. */
  static Fio of(SlowVolume volume, String... options) {
    return new Fio(volume, List.of("--direct=1", "--randrepeat=0")).with(options);
  }

  static Fio random(SlowVolume volume, int readers) {
    return of(volume, "--rw=randread", "--bs=4k", "--norandommap", "--numjobs=" + readers).timed();
  }

  /** Once through the file. */
  static Fio sequential(SlowVolume volume) {
    return of(volume, "--rw=read", "--bs=1m");
  }

  Fio with(String... more) {
    return new Fio(volume, Stream.concat(options.stream(), Stream.of(more)).toList());
  }

  Fio timed() {
    return with("--time_based", "--runtime=" + Effort.RUN.toMillis() + "ms");
  }

  record Extent(long offset, int length) {}

  /** Makes these reads, in order. */
  Run replay(Path file, List<Extent> reads) throws IOException {
    Path log = Files.createTempFile(volume.folder.getParent(), "reads", ".log");
    try (var out = Files.newBufferedWriter(log)) {
      out.write("fio version 2 iolog\n" + file + " add\n" + file + " open\n");
      for (Extent read : reads) {
        out.write(file + " read " + read.offset() + " " + read.length() + "\n");
      }
      out.write(file + " close\n");
    }
    Run run = with("--read_iolog=" + log).read(file);
    assertThat(run.operations()).as("reads that fio made").isEqualTo(reads.size());
    return run;
  }

  Run read(Path file) throws IOException {
    var words =
        new ArrayList<>(
            List.of(
                "fio",
                "--readonly",
                "--output-format=json",
                "--name=reads",
                "--filename=" + file,
                "--thread",
                "--group_reporting",
                "--disk_util=0"));
    words.addAll(options);
    String report = Command.run(volume.throttled(words.toArray(String[]::new)), "").orFail();
    var reads =
        new ObjectMapper().readTree(report.substring(report.indexOf('{'))).at("/jobs/0/read");
    assertThat(reads.get("short_ios").asLong()).as("short reads of %s", file).isZero();
    return new Run(
        reads.get("total_ios").asLong(),
        reads.get("io_bytes").asLong(),
        reads.get("runtime").asDouble() / 1e3,
        reads.at("/lat_ns/mean").asDouble() / 1e3,
        reads.at("/clat_ns/percentile").get("99.000000").asDouble() / 1e3,
        reads.at("/lat_ns/max").asDouble() / 1e3,
        Double.NaN);
  }
}
