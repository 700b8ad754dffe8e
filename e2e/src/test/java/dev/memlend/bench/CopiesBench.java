package dev.memlend.bench;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.Metrics;
import dev.memlend.e2e.standalone.Machine;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** That no page is kept twice without need. */
class CopiesBench {
  private static final String FILE = "file";

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void theVolumesPageCacheStaysNearEmpty() throws Exception {
    var lab = new Lab(machine);
    long bytes = Effort.DATA_BYTES / 2;
    Path file = lab.write(FILE, bytes);
    Mount mount = lab.mount(lab.agentsFor(3 * bytes));
    var jobs = new LinkedHashMap<String, Fio>();
    jobs.put("sequential", Fio.sequential(lab.volume));
    jobs.put("sequential, buffered", Fio.sequential(lab.volume).with("--direct=0", "--bs=128k"));
    jobs.put("random 4 KiB", Fio.random(lab.volume, 8));

    var table = new Table("Cold read", "MiB from the volume", "MiB left in its page cache");
    for (var job : jobs.entrySet()) {
      Lab.outdate(file);
      lab.settle();
      long before = lab.volume.bytesRead();
      job.getValue().read(mount.folder().resolve(FILE));
      double read = (lab.volume.bytesRead() - before) / 0x1p20;
      String resident = Command.run("fincore", "-bnro", "RES", file.toString()).orFail();
      double left = Long.parseLong(resident) / 0x1p20;
      table.row(job.getKey(), read, left);
      REPORT.atMost(
          "Left in the volume's page cache, " + job.getKey() + ", %", 100 * left / read, 5);
    }
    REPORT.add(table);
  }

  @Test
  void exclusiveHoldsBothTiersWorth() throws Exception {
    var lab = new Lab(machine);
    long tierBytes = Effort.DATA_BYTES / 4;
    long bytes = 2 * tierBytes * 7 / 8;
    lab.write(FILE, bytes);
    lab.settle();
    var fio = Fio.of(lab.volume, "--rw=randread", "--bs=64k");

    var table =
        new Table(
            "Shuffled passes over %d MiB, with %d MiB in each tier"
                .formatted(bytes >> 20, tierBytes >> 20),
            "Local",
            "From the agent",
            "From the volume");
    for (String mode : List.of("shared", "exclusive")) {
      var agents = Agents.start(machine, 1, tierBytes);
      Mount mount = lab.mount(agents, "--mode", mode, "--local-cache", "" + tierBytes);
      fio.with("--loops=2").read(mount.folder().resolve(FILE));
      Metrics before = mount.daemon().metrics();
      double read = fio.with("--loops=3").read(mount.folder().resolve(FILE)).bytes();
      Metrics passes = mount.daemon().metrics().since(before);
      double missed = passes.bytesFrom("volume") / read;
      table.row(
          "`--mode " + mode + "`",
          Table.percent(passes.bytesFrom("local") / read),
          Table.percent(passes.bytesFrom("remote") / read),
          Table.percent(missed));
      if (mode.equals("exclusive")) {
        REPORT.atLeast("Exclusive, over 7/8 of local plus remote: hits, %", 100 * (1 - missed), 95);
      }
      mount.stop();
    }
    REPORT.add(table);
  }
}
