package dev.memlend.bench;

import static dev.memlend.bench.Race.MEMLEND;
import static dev.memlend.bench.Race.VOLUME;
import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import dev.memlend.e2e.standalone.Daemon;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What the cache costs when it cannot help: on a first read, and with every agent hung or dead. */
class ColdBench {
  private static final long FILE_BYTES = Effort.DATA_BYTES / 2;

  /** One for each round, so that none finds what another left. */
  private static final List<String> FILES =
      IntStream.range(0, Effort.FEW_ROUNDS).mapToObj(round -> "file" + round).toList();

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  private Lab lab;
  private Mount mount;

  @Test
  void neverMuchWorseThanTheVolume() throws Exception {
    lab = new Lab(machine);
    for (String name : FILES) {
      lab.write(name, FILE_BYTES);
    }
    lab.write("warm-up", FILE_BYTES);
    var agents = lab.agentsFor(FILE_BYTES * (2L * FILES.size() + 1));
    mount = lab.mount(agents);
    lab.settle();
    onePerPage(mount.folder().resolve("warm-up"));
    lab.passOver("warm-up").readAll(mount.folder());

    Mount.Job sequential = Fio.sequential(lab.volume)::read;
    compare("Cold random 4 KiB", Race.Unit.READS, this::onePerPage, 1.6);
    compare("Cold sequential", Race.Unit.MEGABYTES, sequential, 1.1);
    againFromAnotherMount(agents, sequential);

    agents.signal("STOP");
    compare("Agents hung, sequential", Race.Unit.MEGABYTES, sequential, 1.1);
    compare("Agents hung, random 4 KiB", Race.Unit.READS, this::onePerPage, 1.1);
    agents.daemons().forEach(Daemon::kill);
    compare("Agents dead, sequential", Race.Unit.MEGABYTES, sequential, 1.1);
    compare("Agents dead, random 4 KiB", Race.Unit.READS, this::onePerPage, 1.1);
  }

  private void compare(String title, Race.Unit unit, Mount.Job job, double target)
      throws Exception {
    for (String name : FILES) {
      Lab.outdate(lab.data.resolve(name));
    }
    lab.settle();
    var names = FILES.iterator();
    var race =
        new Race(title, unit)
            .enter(MEMLEND, () -> mount.measure(job, names.next()))
            .enter(VOLUME, () -> job.read(lab.data.resolve("warm-up")));
    REPORT.add(race.run(FILES.size()));
    REPORT.plot(
        REPORT.atMost(
            title + ": time ÷ the slow volume's", race.rate(VOLUME) / race.rate(MEMLEND), target));
  }

  private void againFromAnotherMount(Agents agents, Mount.Job job) throws Exception {
    mount.awaitPuts();
    Mount other = lab.mount(agents);
    var names = FILES.iterator();
    long before = lab.volume.bytesRead();
    var race =
        new Race("Then from a mount that has just started", Race.Unit.MEGABYTES)
            .enter(MEMLEND, () -> other.measure(job, names.next()));
    REPORT.add(race.run(FILES.size()));
    REPORT.atMost(
        "A second mount's pass: MiB from the volume",
        (lab.volume.bytesRead() - before) / 0x1p20,
        0);
    other.stop();
  }

  /** 4 KiB of every page, in no order, so that each read is a miss. */
  private Run onePerPage(Path file) throws IOException {
    var random = new Random(1);
    var reads = new ArrayList<Fio.Extent>();
    for (long start = 0; start < FILE_BYTES; start += PAGE_BYTES) {
      reads.add(new Fio.Extent(start + 4096L * random.nextInt(PAGE_BYTES / 4096), 4096));
    }
    Collections.shuffle(reads, random);
    return Fio.of(lab.volume).replay(file, reads);
  }
}
