package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.bench.Race.VOLUME;

import dev.memlend.e2e.standalone.Machine;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Data that the pod's own page cache holds: the mount should then be out of the way. Cached
 * passthrough shows what the kernel allows any FUSE file system.
 */
class OwnMemoryBench {
  private static final String NATIVE = "Native page cache";

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void bufferedReads() throws Exception {
    var lab = new Lab(machine);
    lab.write("cached", Effort.DATA_BYTES);
    Path bare = lab.write("bare", Effort.DATA_BYTES);
    Path passthrough = new Peers(lab).cachedPassthrough().resolve("bare");
    Mount mount = lab.mount(lab.agentsFor(Effort.DATA_BYTES));
    lab.settle();
    String[] buffered = {"--direct=0", "--invalidate=0"};
    var load = Fio.sequential(lab.volume).with(buffered);
    load.read(bare);
    load.read(passthrough);
    mount.measure(load::read, "cached");

    for (var unit : List.of(Race.Unit.READS, Race.Unit.MEGABYTES)) {
      boolean isRandom = unit == Race.Unit.READS;
      var direct = isRandom ? Fio.random(lab.volume, 1) : Fio.sequential(lab.volume).timed();
      var fio = direct.with(buffered);
      var race =
          new Race("In the pod's memory, " + (isRandom ? "random 4 KiB" : "sequential"), unit)
              .enter(MEMLEND, () -> mount.measure(fio::read, "cached"))
              .enter(NATIVE, () -> fio.read(bare))
              .enter(Peers.PASSTHROUGH, () -> fio.read(passthrough))
              .enter(VOLUME, () -> direct.read(lab.data.resolve("cached")));
      REPORT.add(race.run(Effort.FEW_ROUNDS));
      REPORT.plot(
          REPORT.atLeast(
              race.title + ": rate ÷ the native page cache's",
              race.rate(MEMLEND) / race.rate(NATIVE),
              0.9));
    }
  }
}
