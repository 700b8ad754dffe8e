package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.bench.Race.NEVER;
import static dev.memlend.bench.Race.VOLUME;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.standalone.Machine;
import java.nio.file.Path;
import java.time.Duration;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The main cases with the agents 200 µs further away. The peers still read from local RAM. */
class DelayedLinkBench {
  private static final Duration DELAY = Duration.ofNanos(200_000);
  private static final String FILE = "file";
  private static final int FILES = Effort.SHORT ? 2_000 : 15_000;

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void mainCases() throws Exception {
    var lab = new Lab(machine);
    lab.write(FILE, Effort.DATA_BYTES);
    var files = new SmallFiles(lab, FILES);
    Lab.Pass everything =
        folder -> {
          lab.passOver(FILE).readAll(folder);
          files.readAll(folder);
        };
    var peers = new Peers(lab);
    Path passthrough = peers.passthrough().resolve(FILE);
    Path rclone = peers.rclone(everything);
    Path juiceFs = peers.juiceFs(everything);
    var agents = lab.agentsFor(Effort.DATA_BYTES + files.bytes());
    lab.settle();
    var mount = new WarmMount(lab, agents, everything, "--bypass", "never");
    String echo = machine.freeAddress();
    var roundTrip = RoundTrip.start(machine, echo);
    PacketDelay.start(
        machine, DELAY, Stream.concat(agents.addresses().stream(), Stream.of(echo)).toList());
    var field = new Field(lab, mount, rclone, juiceFs);

    var one = Fio.random(lab.volume, 1);
    var latency =
        field
            .race("random 4 KiB, one reader", Race.Unit.READS, FILE, one::read, one::read)
            .enter(Peers.PASSTHROUGH, () -> one.read(passthrough))
            .enterWarmed(RoundTrip.NAME, roundTrip::run);
    RandomReadBench.judgeLatency(REPORT, finish(latency));
    assertThat(latency.median(RoundTrip.NAME, Run::meanMicros))
        .isGreaterThan(DELAY.toNanos() / 1e3);

    var eight = Fio.random(lab.volume, 8);
    REPORT.againstPeers(
        finish(
            field.race("random 4 KiB, 8 readers", Race.Unit.READS, FILE, eight::read, eight::read)),
        1);

    var whole = Fio.sequential(lab.volume);
    REPORT.againstPeers(
        finish(
            field
                .race("sequential", Race.Unit.MEGABYTES, FILE, whole::read, whole.timed()::read)
                .enter(Peers.PASSTHROUGH, () -> whole.read(passthrough))),
        1);

    var some = files.inParts(FILES / 5);
    REPORT.againstPeers(
        finish(
            field.race(
                "small files, 8 readers",
                Race.Unit.FILES,
                "",
                files::readAll,
                folder -> lab.volume.throttled(() -> some.read(folder)))),
        1);
  }

  /** A trip to an agent takes about as long as a read of the volume, so either may be better. */
  @Test
  void loneReader() throws Exception {
    var lab = new Lab(machine);
    Path onVolume = lab.write(FILE, Effort.DATA_BYTES / 2);
    var agents = lab.agentsFor(Effort.DATA_BYTES / 2);
    lab.settle();
    long localBytes = Effort.DATA_BYTES / 64;
    var never = new WarmMount(lab, agents, lab.passOver(FILE), localBytes, "--bypass", "never");
    Mount auto = lab.mount(agents, "--local-cache", "" + localBytes);
    PacketDelay.start(machine, DELAY, agents.addresses());

    var one = Fio.random(lab.volume, 1);
    var race =
        new Race("Delayed link, a lone random reader", Race.Unit.READS)
            .enterWarmed(NEVER, () -> never.measure(one::read, FILE))
            .enterWarmed(MEMLEND, () -> auto.measure(one::read, FILE))
            .enter(VOLUME, () -> one.read(onVolume));
    REPORT.add(race.run());
    REPORT.requireRemote(race, NEVER);
    REPORT.require(
        race.median(NEVER, Run::meanMicros) > DELAY.toNanos() / 1e3, "the link was not delayed");
    double better = Math.max(race.rate(NEVER), race.rate(VOLUME));
    REPORT.atLeast(race.title + ": rate ÷ the better path's", race.rate(MEMLEND) / better, 0.95);
  }

  private static Race finish(Race race) throws Exception {
    REPORT.add(race.run(Effort.FEW_ROUNDS));
    REPORT.requireRemote(race, MEMLEND);
    return race;
  }

  private record Field(Lab lab, WarmMount mount, Path rclone, Path juiceFs) {
    /** The slowest two run the brief form of the job. */
    Race race(String title, Race.Unit unit, String name, Mount.Job job, Mount.Job brief)
        throws Exception {
      return new Race("Delayed link, " + title, unit)
          .enterWarmed(MEMLEND, () -> mount.measure(job, name))
          .enter(Peers.RCLONE, () -> brief.read(rclone.resolve(name)))
          .enter(Peers.JUICEFS, () -> job.read(juiceFs.resolve(name)))
          .enter(VOLUME, () -> brief.read(lab.data.resolve(name)));
    }
  }
}
