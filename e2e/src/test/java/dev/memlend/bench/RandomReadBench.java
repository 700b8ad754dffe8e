package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.bench.Race.VOLUME;

import dev.memlend.e2e.standalone.Machine;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Random 4 KiB reads through the mount, all from agents, beside peers that use local RAM. */
class RandomReadBench {
  private static final String FILE = "file";

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void oneReaderAndEight() throws Exception {
    var lab = new Lab(machine);
    Path onVolume = lab.write(FILE, Effort.DATA_BYTES);
    var peers = new Peers(lab);
    Path passthrough = peers.passthrough().resolve(FILE);
    Path rclone = peers.rclone(lab.passOver(FILE)).resolve(FILE);
    Path juiceFs = peers.juiceFs(lab.passOver(FILE)).resolve(FILE);
    var agents = lab.agentsFor(Effort.DATA_BYTES);
    lab.settle();
    var mount = new WarmMount(lab, agents, lab.passOver(FILE));

    for (int readers : List.of(1, 8)) {
      var fio = Fio.random(lab.volume, readers);
      var race =
          new Race("Random 4 KiB, " + (readers == 1 ? "one reader" : "8 readers"), Race.Unit.READS)
              .enterWarmed(MEMLEND, () -> mount.measure(fio::read, FILE))
              .enter(Peers.RCLONE, () -> fio.read(rclone))
              .enter(Peers.JUICEFS, () -> fio.read(juiceFs))
              .enter(Peers.PASSTHROUGH, () -> fio.read(passthrough))
              .enter(VOLUME, () -> fio.read(onVolume));
      if (readers == 1) {
        race.enterWarmed(RoundTrip.NAME, RoundTrip.start(machine, machine.freeAddress())::run);
        judgeLatency(REPORT, REPORT.add(race.run()));
      } else {
        REPORT.add(race.run());
        REPORT.againstPeers(race, 1.3);
      }
      REPORT.requireRemote(race, MEMLEND);
    }
  }

  static void judgeLatency(Report report, Race race) {
    double mean = race.median(MEMLEND, Run::meanMicros);
    double floor =
        race.median(Peers.PASSTHROUGH, Run::meanMicros)
            + race.median(RoundTrip.NAME, Run::meanMicros);
    report.plot(report.atMost(race.title + ": mean ÷ (passthrough + TCP)", mean / floor, 1.1));
    report.atMost(race.title + ": p99 ÷ mean", race.median(MEMLEND, Run::p99Micros) / mean, 3);
  }
}
