package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.bench.Race.VOLUME;

import dev.memlend.e2e.standalone.Machine;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The main cases at ten times the data, beside the usual size. Each size has its own processes. */
class TenfoldBench {
  private static final String TENFOLD = "Memlend, ten times the data";

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void costPerByteStaysFlat() throws Exception {
    var lab = new Lab(machine);
    lab.write("usual", Effort.DATA_BYTES);
    Path onVolume = lab.write("tenfold", 10 * Effort.DATA_BYTES);
    lab.settle();
    var usual = warmMount(lab, "usual");
    var tenfold = warmMount(lab, "tenfold");

    for (int readers : List.of(1, 8)) {
      var fio = Fio.random(lab.volume, readers);
      finish(
          new Race("Random 4 KiB, " + (readers == 1 ? "one reader" : "8 readers"), Race.Unit.READS)
              .enterWarmed(MEMLEND, () -> usual.measure(fio::read, "usual"))
              .enterWarmed(TENFOLD, () -> tenfold.measure(fio::read, "tenfold"))
              .enter(VOLUME, () -> fio.read(onVolume)));
    }
    var whole = Fio.sequential(lab.volume);
    finish(
        new Race("Sequential", Race.Unit.MEGABYTES)
            .enterWarmed(MEMLEND, () -> usual.measure(whole.with("--loops=4")::read, "usual"))
            .enterWarmed(TENFOLD, () -> tenfold.measure(whole::read, "tenfold"))
            .enter(VOLUME, () -> whole.timed().read(onVolume)));
  }

  static void judge(Report report, Race race, String larger, String smaller) {
    report.atLeast(
        race.title + ": rate at ten times the data ÷ the smaller size's",
        race.rate(larger) / race.rate(smaller),
        0.9);
  }

  private static void finish(Race race) throws Exception {
    judge(REPORT, REPORT.add(race.run(Effort.FEW_ROUNDS)), TENFOLD, MEMLEND);
    REPORT.requireRemote(race, MEMLEND);
    REPORT.requireRemote(race, TENFOLD);
  }

  private static WarmMount warmMount(Lab lab, String name) throws Exception {
    var agents = lab.agentsFor(Files.size(lab.data.resolve(name)));
    return new WarmMount(lab, agents, lab.passOver(name));
  }
}
