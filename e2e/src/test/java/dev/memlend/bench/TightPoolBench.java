package dev.memlend.bench;

import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Four unlike workloads at once, each with its own file and mount, on one volume and one pool that
 * holds a third of their data. Every run starts cold.
 */
class TightPoolBench {
  private static final long UNIT = Effort.DATA_BYTES / 16;
  private static final long POOL_BYTES = 8 * UNIT;

  private record Workload(String name, long bytes, String options) {}

  private static final List<Workload> WORKLOADS =
      List.of(
          new Workload(
              "database",
              8 * UNIT,
              "--rw=randread --bs=8k --random_distribution=zipf:1.1 --io_size=" + 3 * UNIT),
          new Workload(
              "server", 2 * UNIT, "--rw=randread --bs=64k --norandommap --io_size=" + 10 * UNIT),
          new Workload("training", 2 * UNIT, "--rw=read --bs=1m --loops=6"),
          new Workload("backup", 12 * UNIT, "--rw=read --bs=1m"));

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void alwaysAndSecondRead() throws Exception {
    var lab = new Lab(machine);
    var job = new WholeJob("Four workloads on a tight pool", lab.volume);
    writeFiles(lab, "bare");
    job.enter(WholeJob.BARE, () -> run(lab, "bare", _ -> lab.data), () -> {});
    for (String admission : List.of("always", "second-read")) {
      writeFiles(lab, admission);
      var agents = Agents.start(machine, 1, POOL_BYTES);
      var mounts = new HashMap<Workload, Path>();
      for (Workload workload : WORKLOADS) {
        Mount mount = lab.mount(agents, "--admission", admission, "--local-cache", "" + UNIT / 4);
        mounts.put(workload, mount.folder());
      }
      job.enter(
          "`--admission " + admission + "`",
          () -> run(lab, admission, mounts::get),
          () -> {
            for (Workload workload : WORKLOADS) {
              Lab.outdate(lab.data.resolve(admission + workload.name()));
            }
          });
    }
    lab.settle();
    REPORT.add(job.run());
  }

  private static void writeFiles(Lab lab, String prefix) throws IOException {
    for (Workload workload : WORKLOADS) {
      lab.write(prefix + workload.name(), workload.bytes());
    }
  }

  private static void run(Lab lab, String prefix, Function<Workload, Path> folderOf)
      throws Exception {
    Readers.times(
        WORKLOADS.size(),
        WORKLOADS.size(),
        (_, number) -> {
          Workload workload = WORKLOADS.get((int) number);
          return Fio.of(lab.volume, workload.options().split(" "))
              .with("--randrepeat=1")
              .read(folderOf.apply(workload).resolve(prefix + workload.name()))
              .bytes();
        });
  }
}
