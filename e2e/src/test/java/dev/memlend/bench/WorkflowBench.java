package dev.memlend.bench;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Three stages that pass files on, each through a mount of its own and with no pause between them.
 * Reads are direct, since each stage stands for a pod on another node with little memory.
 */
class WorkflowBench {
  private static final long FILES = 16;
  private static final long FILE_MEBIBYTES = (Effort.DATA_BYTES / 2 / FILES) >> 20;
  private static final List<String> STAGES =
      List.of(
          "for n in $files; do dd if=/dev/zero of=raw$n bs=1M count=$size conv=fsync; done",
          "for n in $files; do dd if=raw$n iflag=direct of=cooked$n bs=1M conv=fsync; done",
          "for n in $files $files $files; do dd if=cooked$n iflag=direct of=/dev/null bs=1M; done");

  @RegisterExtension static final Report REPORT = new Report();
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void extractTransformAndTrain() throws Exception {
    var lab = new Lab(machine);
    var agents = lab.agentsFor(Effort.DATA_BYTES * (Effort.FEW_ROUNDS + 1));
    var mounts = new ArrayList<Path>();
    while (mounts.size() < STAGES.size()) {
      mounts.add(
          lab.mount(agents, "--single-writer", "--local-cache", "" + Effort.LOCAL_TIER_BYTES / 2)
              .folder());
    }
    run(lab, mounts);

    var job = new WholeJob("Write, transform, then read three times", lab.volume);
    var bare = Collections.nCopies(STAGES.size(), lab.data);
    job.enter(WholeJob.BARE, () -> run(lab, bare), lab.volume::dropPageCache);
    job.enter(Race.MEMLEND, () -> run(lab, mounts), lab.volume::dropPageCache);
    REPORT.add(job.run());
  }

  private static void run(Lab lab, List<Path> folders) throws IOException {
    Path work = Files.createTempDirectory(lab.data, "run").getFileName();
    for (int stage = 0; stage < STAGES.size(); stage++) {
      String script =
          "cd \"$0\"; files=$(seq %d) size=%d; %s"
              .formatted(FILES, FILE_MEBIBYTES, STAGES.get(stage));
      String folder = folders.get(stage).resolve(work).toString();
      Command.run(lab.volume.throttled("sh", "-ec", script, folder), "").orFail();
    }
  }
}
