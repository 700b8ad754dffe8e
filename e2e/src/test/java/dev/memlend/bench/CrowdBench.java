package dev.memlend.bench;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Many mounts that want the same file at the same time. */
class CrowdBench {
  private static final String FILE = "file";
  private static final long STARVED_BYTES = 128 << 20;
  private static final int BUSY_LOOPS_PER_CORE = 8;

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void eightMountsStartOnOneColdFile() throws Exception {
    var lab = new Lab(machine);
    Path file = lab.write(FILE, Effort.DATA_BYTES);
    var mounts = mounts(lab, lab.agentsFor(Effort.DATA_BYTES * Effort.FEW_ROUNDS), 8);

    var table = new Table("Eight mounts, one cold file", "Seconds", "Times read from the volume");
    double most = 0;
    for (int round = 1; round <= Effort.FEW_ROUNDS; round++) {
      Lab.outdate(file);
      lab.settle();
      long before = volumeBytes(mounts);
      Run run = together(mounts, Fio.sequential(lab.volume));
      // By the mounts' count: they share a kernel here, whose cache would hide some repeated reads.
      double times = (double) (volumeBytes(mounts) - before) / Effort.DATA_BYTES;
      table.row("Round " + round, run.seconds(), times);
      most = Math.max(most, times);
    }
    REPORT.add(table);
    REPORT.atMost("Eight mounts on one cold file: times read, in the worst round", most, 1.2);
  }

  /**
   * Busy loops make the holder of a fill lease late, as a pod's CPU limit would. The volume has no
   * page cache that the mounts share, which they would rightly prefer to starved agents.
   */
  @Test
  void starved() throws Exception {
    var lab = new FilerLab(machine, 2, 4 * STARVED_BYTES);
    lab.filer.delay(Duration.ofMillis(5)).bandwidth(125_000_000);
    lab.makeSparse(List.of(FILE), STARVED_BYTES);
    var mounts = new ArrayList<Mount>();
    while (mounts.size() < 8) {
      mounts.add(lab.mount());
    }
    String title = "Eight mounts on a starved processor";
    var table = new Table(title, "Seconds", "Times read from the volume");
    for (String round : List.of("first round", "second round", "third round")) {
      lab.renew(List.of(FILE), mounts);
      long before = lab.filer.bytesRead();
      Run run;
      try (var _ = busyLoops()) {
        run =
            Readers.times(
                mounts.size(), mounts.size(), (_, number) -> copy(mounts.get((int) number)));
      }
      double times = (double) (lab.bytesReadOnceQuiet() - before) / STARVED_BYTES;
      table.row(round, run.seconds(), times);
      REPORT.atMost(title + ", " + round + ": times read", times, 1.3);
      REPORT.require(times >= 0.99, title + ": the file was not cold");
    }
    REPORT.add(table);
  }

  @Test
  void aHotFileIsServedBySeveralDonors() throws Exception {
    var lab = new Lab(machine);
    // One run of pages, which striping alone leaves on one agent.
    lab.write(FILE, 512 << 10);
    var agents = Agents.start(machine, 4, 256 << 20);
    var mounts = mounts(lab, agents, 4, "--local-cache", "0");
    lab.settle();
    var fio = Fio.random(lab.volume, 2);
    Race.warmUp(() -> together(mounts, fio));

    long[] before = agents.each("memlend_agent_served_bytes_total");
    together(mounts, fio.with("--runtime=" + 3 * Effort.RUN.toMillis() + "ms"));
    long[] served = agents.each("memlend_agent_served_bytes_total");
    Arrays.setAll(served, agent -> served[agent] - before[agent]);
    Arrays.sort(served);

    double all = (double) Arrays.stream(served).sum();
    var table = new Table("A hot file of 512 KiB, four mounts", "MiB served", "Share");
    for (int rank = 1; rank <= served.length; rank++) {
      long bytes = served[served.length - rank];
      table.row("Agent " + rank, bytes / 0x1p20, Table.percent(bytes / all));
    }
    REPORT.add(table);
    REPORT.atMost(
        "A hot file: the busiest of four agents' share, %",
        100 * served[served.length - 1] / all, 60);
  }

  private static long copy(Mount mount) throws IOException {
    String source = "if=" + mount.folder().resolve(FILE);
    Command.run("dd", source, "of=/dev/null", "bs=1M", "iflag=direct").orFail();
    return STARVED_BYTES;
  }

  private Program busyLoops() throws IOException {
    int loops = BUSY_LOOPS_PER_CORE * Runtime.getRuntime().availableProcessors();
    String script = "for _ in $(seq $0); do while :; do :; done & done; echo started; wait";
    var program = new Program(machine, List.of("sh", "-c", script, "" + loops));
    program.awaitReady(() -> program.output().contains("started"));
    return program;
  }

  private static List<Mount> mounts(Lab lab, Agents agents, int count, String... flags)
      throws IOException {
    var mounts = new ArrayList<Mount>();
    while (mounts.size() < count) {
      mounts.add(lab.mount(agents, flags));
    }
    return mounts;
  }

  private static long volumeBytes(List<Mount> mounts) {
    return mounts.stream().mapToLong(Mount::volumeBytes).sum();
  }

  private static Run together(List<Mount> mounts, Fio fio) throws Exception {
    return Readers.times(
        mounts.size(),
        mounts.size(),
        (_, number) -> fio.read(mounts.get((int) number).folder().resolve(FILE)).bytes());
  }
}
