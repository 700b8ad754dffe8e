package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.bench.Race.VOLUME;

import dev.memlend.e2e.standalone.Machine;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * One reader of 1 MiB blocks through the mount, all from agents, beside peers that use local RAM.
 */
class SequentialBench {
  private static final String FILE = "file";
  private static final String UNENCRYPTED = "Memlend, unencrypted";
  private static final String TUNED = "JuiceFS with `--max-fuse-io 1M`";

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void wholeFile() throws Exception {
    var lab = new Lab(machine);
    Path onVolume = lab.write(FILE, Effort.DATA_BYTES);
    var peers = new Peers(lab);
    Path passthrough = peers.passthrough().resolve(FILE);
    Path rclone = peers.rclone(lab.passOver(FILE)).resolve(FILE);
    Path juiceFs = peers.juiceFs(lab.passOver(FILE)).resolve(FILE);
    Path tunedJuiceFs = peers.juiceFs(lab.passOver(FILE), "--max-fuse-io=1M").resolve(FILE);
    var agents = lab.agentsFor(2 * Effort.DATA_BYTES);
    lab.settle();
    var encrypted = new WarmMount(lab, agents, lab.passOver(FILE));
    var plain = new WarmMount(lab, agents, lab.passOver(FILE), "--no-encryption");

    // Whole passes, so that no run starts on what the last one left in the local tier.
    var fio = Fio.sequential(lab.volume).with("--loops=2");
    var brief = Fio.sequential(lab.volume).timed();
    var race =
        new Race("Sequential", Race.Unit.MEGABYTES)
            .enterWarmed(MEMLEND, () -> encrypted.measure(fio::read, FILE))
            .enterWarmed(UNENCRYPTED, () -> plain.measure(fio::read, FILE))
            .enter(Peers.RCLONE, () -> brief.read(rclone))
            .enter(Peers.JUICEFS, () -> fio.read(juiceFs))
            .enter(TUNED, () -> fio.read(tunedJuiceFs))
            .enter(Peers.PASSTHROUGH, () -> fio.read(passthrough))
            .enter(VOLUME, () -> brief.read(onVolume));
    REPORT.add(race.run());

    double floor = race.rate(Peers.PASSTHROUGH);
    REPORT.plot(
        REPORT.atLeast("Sequential: rate ÷ passthrough's", race.rate(MEMLEND) / floor, 0.7));
    REPORT.plot(
        REPORT.atLeast(
            "Sequential, unencrypted: rate ÷ passthrough's", race.rate(UNENCRYPTED) / floor, 0.65));
    REPORT.againstPeers(race, 1);
    REPORT.add(
        new Table("Memlend's rate ÷ that of", "Ratio")
            .row(
                "JuiceFS with only `--cache-dir memory`, which the target means",
                race.rate(MEMLEND) / race.rate(Peers.JUICEFS))
            .row(TUNED, race.rate(MEMLEND) / race.rate(TUNED)));
    REPORT.requireRemote(race, MEMLEND);
    REPORT.requireRemote(race, UNENCRYPTED);
  }
}
