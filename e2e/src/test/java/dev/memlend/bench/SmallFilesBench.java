package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.bench.Race.VOLUME;

import dev.memlend.e2e.standalone.Machine;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Eight readers over very many small files, warm. The rounds read each file once between them. */
class SmallFilesBench {
  private static final int FILES = Effort.SHORT ? 4_000 : 100_000;

  private static final String TENTH = "Memlend, a tenth of the files";

  /** About a second's worth. */
  private static final int FILES_ON_VOLUME = 3_000;

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void openReadAndClose() throws Exception {
    var lab = new Lab(machine);
    var files = new SmallFiles(lab, FILES);
    var peers = new Peers(lab);
    Path rclone = peers.rclone(files::readAll);
    Path juiceFs = peers.juiceFs(files::readAll);
    var agents = lab.agentsFor(files.bytes());
    lab.settle();
    var mount = new WarmMount(lab, agents, files::readAll, Effort.LOCAL_TIER_BYTES);
    // Like the peers, it has then seen every name.
    mount.measure(files::readAll, "");
    var ofATenth = new WarmMount(lab, agents, files.aTenth()::read, Effort.LOCAL_TIER_BYTES);

    var throughMemlend = files.inParts(FILES / Effort.ROUNDS);
    var throughRclone = files.inParts(FILES / Effort.ROUNDS);
    var throughJuiceFs = files.inParts(FILES / Effort.ROUNDS);
    var onVolume = files.inParts(FILES_ON_VOLUME);
    var race =
        new Race(String.format(Locale.ROOT, "%,d small files, 8 readers", FILES), Race.Unit.FILES)
            .enter(MEMLEND, () -> mount.measure(throughMemlend, ""))
            .enterWarmed(TENTH, () -> ofATenth.measure(files.aTenth(), ""))
            .enter(Peers.RCLONE, () -> throughRclone.read(rclone))
            .enter(Peers.JUICEFS, () -> throughJuiceFs.read(juiceFs))
            .enter(VOLUME, () -> lab.volume.throttled(() -> onVolume.read(lab.data)));
    REPORT.add(race.run());

    var stalls = new Table("Slowest file of a round, ms", "Median round", "Worst round");
    for (String name : List.of(MEMLEND, Peers.RCLONE, Peers.JUICEFS)) {
      double[] slowest = race.sorted(name, run -> run.slowestMicros() / 1e3);
      stalls.row(
          name, race.median(name, run -> run.slowestMicros() / 1e3), slowest[slowest.length - 1]);
    }
    REPORT.add(stalls);
    REPORT.againstPeers(race, 1);
    TenfoldBench.judge(REPORT, race, MEMLEND, TENTH);
    REPORT.requireRemote(race, MEMLEND);
  }
}
