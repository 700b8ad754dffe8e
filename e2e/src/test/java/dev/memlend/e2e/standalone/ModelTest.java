package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.AgentMemory;
import dev.memlend.e2e.Waits;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A mount must do as a plain folder does, while its agents die and take their memory back. */
@Tag("system")
class ModelTest {
  private static final int STEPS_PER_PHASE = 300;

  @RegisterExtension final Machine machine = new Machine();

  @ParameterizedTest(name = "seed {0}, {1}, {2}, single writer {3}")
  @CsvSource({
    "1,shared,write-through,true",
    "2,shared,write-back,true",
    "3,exclusive,write-through,true",
    "4,exclusive,write-back,true",
    "5,shared,write-back,false"
  })
  void randomOperationsEndAsOnAPlainFolder(
      long seed, String mode, String policy, boolean singleWriter) throws IOException {
    var addresses = List.of(machine.freeAddress(), machine.freeAddress());
    var doomed = machine.startAgent(addresses.getFirst());
    var group = machine.memoryGroup(2048);
    var squeezed = machine.inside(group).startAgent(AgentMemory.RECLAIMABLE, addresses.getLast());
    var mount =
        machine.startMount(
            machine.folder("origin"),
            machine.folder("mount"),
            addresses,
            "--mode",
            mode,
            "--write-policy",
            policy,
            "--single-writer=" + singleWriter);
    long descriptors = mount.openDescriptors();

    try (var model =
        new FileModel(
            seed, machine.folder("plain"), machine.folder("origin"), machine.folder("mount"))) {
      run(model, singleWriter);
      assertThat(mount.metrics().agentsRead()).containsExactlyInAnyOrderElementsOf(addresses);

      doomed.kill();
      run(model, singleWriter);

      assertThat(squeezed.metrics().get("memlend_agent_lent_bytes")).isPositive();
      group.limitTo(160);
      run(model, singleWriter);
      eventually("the slabs to be revoked")
          .until(() -> squeezed.metrics().get("memlend_agent_lent_bytes") == 0);

      machine.startAgent(addresses.getFirst());
      model.changeFromOutside();
      run(model, singleWriter);
      model.assertVolumeMatches();
    }
    // Room for a pool of connections to each agent, and none for one leaked with each failure.
    assertThat(mount.openDescriptors()).isLessThan(descriptors + 100);
  }

  private static void run(FileModel model, boolean singleWriter) throws IOException {
    for (int step = 0; step < STEPS_PER_PHASE; step++) {
      model.step();
    }
    if (!singleWriter) {
      // Only files that are left alone are cached, for the next steps to outdate.
      Waits.letFilesSettle();
      model.readAll();
      model.readAll();
    }
  }
}
