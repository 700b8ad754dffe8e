package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.bench.Race.VOLUME;

import dev.memlend.e2e.standalone.Machine;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Reads of many sizes at random offsets, with agents that have room for three quarters of the data.
 */
class FragmentBench {
  private static final String FILE = "file";
  private static final String EVICTED = "memlend_agent_lost_bytes_total{cause=\"evicted\"}";

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void whileAgentsEvict() throws Exception {
    var lab = new Lab(machine);
    Path onVolume = lab.write(FILE, Effort.DATA_BYTES);
    var agents = Agents.start(machine, 2, Effort.DATA_BYTES * 3 / 4);
    Mount mount = lab.mount(agents);
    lab.settle();
    lab.passOver(FILE).readAll(mount.folder());
    var random = Fio.random(lab.volume, 1).with("--blockalign=512");
    Race.warmUp(() -> mount.measure(random.with("--bssplit=512/80:64k/18:1m/2")::read, FILE));

    var table =
        new Table(
            "Fragment",
            "Memlend, MB/s",
            "Range",
            "p99 µs",
            "Slow volume, MB/s",
            "× slow volume",
            "From agents",
            "Evicted, MiB");
    double worst = Double.MAX_VALUE;
    for (String size : List.of("512 B", "4 KiB", "16 KiB", "64 KiB", "1 MiB", "8 MiB")) {
      var fio = random.with("--bs=" + size.replaceAll(" |i?B", ""));
      long before = agents.sum(EVICTED);
      var race =
          new Race(size, Race.Unit.MEGABYTES)
              .enter(MEMLEND, () -> mount.measure(fio::read, FILE))
              .enter(VOLUME, () -> fio.read(onVolume))
              .run(Effort.FEW_ROUNDS);
      long evicted = agents.sum(EVICTED) - before;
      REPORT.require(evicted > 0, "nothing was evicted while reading " + size);
      double multiple = race.rate(MEMLEND) / race.rate(VOLUME);
      table.row(
          size,
          race.rate(MEMLEND),
          race.range(MEMLEND),
          race.median(MEMLEND, Run::p99Micros),
          race.rate(VOLUME),
          multiple,
          Table.percent(race.median(MEMLEND, Run::remoteShare)),
          evicted >> 20);
      worst = Math.min(worst, multiple);
    }
    REPORT.add(table);
    REPORT.plot(REPORT.atLeast("Fragments, the worst size: rate ÷ the slow volume's", worst, 1));
  }
}
