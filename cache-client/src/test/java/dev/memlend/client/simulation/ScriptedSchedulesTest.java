package dev.memlend.client.simulation;

import static dev.memlend.client.simulation.Cells.PER_PAGE;
import static dev.memlend.client.simulation.Scheduler.MILLISECOND;
import static dev.memlend.client.simulation.Scheduler.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.simulation.Scenario.Writers;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Fixed programs in the simulation, each under many schedules. */
@ExtendWith(Simulated.class)
@ResourceLock("Scheduler.current")
class ScriptedSchedulesTest {
  private static final long HOUR = 3600 * SECOND;
  private static final int MIB = 1 << 20;

  private interface Script {
    void run(World world) throws IOException;
  }

  private interface Calls {
    void makeOn(Handle handle) throws IOException;
  }

  /** Taking the stat after a write for one's own doing is sound only if no other wrote as well. */
  @Test
  void twoWritersMisleadAThirdMountUnderTheSingleWriterRule() {
    assertThat(failures(20, Writers.FALSE_PROMISE, ScriptedSchedulesTest::writeHalvesAtOnce))
        .anyMatch(failure -> failure.startsWith("m2 read stale bytes"));
  }

  @Test
  void twoWritersMisleadNobodyUnderTheDefaultRule() {
    assertThat(failures(200, Writers.MANY, ScriptedSchedulesTest::writeHalvesAtOnce)).isEmpty();
  }

  @Test
  void aRenameHidesNoWriteOfAnother() {
    Script script =
        world -> {
          var file = world.addFile(PER_PAGE, HOUR);
          var mount = world.addMount(MIB, 0);
          finish(world, open(mount, file, ScriptedSchedulesTest::readAll));
          var rename = open(mount, file, Handle::changeMetadata);
          world.scheduler.sleep(world.scheduler.random.nextLong(5 * MILLISECOND));
          file.write(0, world.newData(1), /* restoreMtime= */ false);
          finish(world, rename);
          finish(world, open(mount, file, ScriptedSchedulesTest::readAll));
        };
    assertThat(failures(200, Writers.SINGLE, script)).isEmpty();
  }

  @Test
  void anAppendThatRacesAShrinkIsCachedWhereItLanded() {
    Script script =
        world -> {
          var file = world.addFile(PER_PAGE, HOUR);
          var mount = world.addMount(MIB, 0);
          world.scheduler.preemptionRate = 0.05;
          world.scheduler.longestPreemptionNanos = 20 * MILLISECOND;
          Calls appendAndRead =
              handle -> {
                handle.write(-1, PER_PAGE, PER_PAGE);
                readAll(handle);
              };
          Calls shrinkAndGrow =
              handle -> {
                handle.truncate(1, /* byPath= */ false);
                for (int cell = 1; cell < PER_PAGE; cell++) {
                  handle.write(cell, 1, 1);
                }
              };
          finish(world, open(mount, file, appendAndRead), open(mount, file, shrinkAndGrow));
        };
    assertThat(failures(3000, VolumeKind.NETWORK, Writers.SINGLE, script)).isEmpty();
  }

  @ParameterizedTest(name = "{0} readers of {1} files")
  @CsvSource({"64,1", "256,256"})
  void aMissWaitsForOneVolumeCallHoweverManyReadersThereAre(int readers, int files) {
    int rounds = 4;
    long callNanos = 20 * MILLISECOND;
    var scheduler = new Scheduler(new SplittableRandom(1), null);
    var world =
        new World(scheduler, Scenario.plain(VolumeKind.NETWORK, callNanos / 2, Writers.MANY));
    world.calm = true;
    world.addAgent();
    var callsWaited = new ArrayList<Long>();
    world.run(
        () -> {
          var mount = world.addMount(0, 0);
          for (int i = 0; i < files; i++) {
            world.addFile(readers / files * rounds * PER_PAGE, HOUR);
          }
          var threads = new Thread[readers];
          for (int i = 0; i < readers; i++) {
            int firstPage = i / files * rounds;
            Calls reads =
                handle -> {
                  for (int page = firstPage; page < firstPage + rounds; page++) {
                    long start = scheduler.now();
                    var result = handle.read(page * PER_PAGE, 1);
                    callsWaited.add((scheduler.now() - start) / callNanos);
                    mount.start(result::confirm);
                  }
                };
            threads[i] = open(mount, world.files.get(i % files), reads);
          }
          finish(world, threads);
        });
    assertThat(callsWaited).hasSize(readers * rounds).containsOnly(1L);
  }

  @Test
  void mountsThatStartColdTogetherWaitOutNoLeaseAndReadEachPageOnce() {
    Script script =
        world -> {
          world.calm = true;
          var file = world.addFile(4 * PER_PAGE, HOUR);
          var threads = new Thread[3];
          for (int i = 0; i < threads.length; i++) {
            threads[i] = open(world.addMount(MIB, 0), file, ScriptedSchedulesTest::readAll);
          }
          finish(world, threads);
          assertThat(world.mounts.stream().mapToInt(mount -> mount.cellsFromVolume).sum())
              .isEqualTo(file.size());
        };
    assertThat(failures(100, Writers.MANY, script)).isEmpty();
  }

  @Test
  void pagesThatAreNeverConfirmedAreDropped() {
    Script script =
        world -> {
          world.calm = true;
          var file = world.addFile(PER_PAGE, HOUR);
          var mount = world.addMount(MIB, 0);
          for (long pause : new long[] {0, SECOND, 6 * SECOND}) {
            world.scheduler.sleep(pause);
            finish(world, open(mount, file, handle -> handle.read(0, PER_PAGE)));
          }
          assertThat(mount.cellsFromVolume).isEqualTo(2 * PER_PAGE);
        };
    assertThat(failures(1, Writers.MANY, script)).isEmpty();
  }

  /** Two mounts read a file, and each writes its own half. Later a new mount reads it, and they. */
  private static void writeHalvesAtOnce(World world) {
    int half = 3 * PER_PAGE / 2;
    var file = world.addFile(2 * half, HOUR);
    for (int first : new int[] {0, half}) {
      open(
          world.addMount(MIB, 0),
          file,
          handle -> {
            readAll(handle);
            world.scheduler.sleep(SECOND - world.scheduler.now());
            handle.lock();
            handle.write(first, half, half);
          });
    }
    world.scheduler.sleep(10 * SECOND);
    world.addMount(MIB, 0);
    for (var mount : world.mounts.reversed()) {
      finish(world, open(mount, file, ScriptedSchedulesTest::readAll));
    }
  }

  private static void readAll(Handle handle) throws IOException {
    handle.read(0, 4 * PER_PAGE).confirm();
  }

  private static Thread open(Mount mount, ServerFile file, Calls calls) {
    return mount.start(
        () -> {
          try (var handle = mount.open(file)) {
            calls.makeOn(handle);
          }
        });
  }

  private static void finish(World world, Thread... threads) {
    List.of(threads).forEach(world.scheduler::join);
  }

  private static List<String> failures(int seeds, Writers writers, Script script) {
    return failures(seeds, VolumeKind.LOCAL, writers, script);
  }

  private static List<String> failures(int seeds, VolumeKind kind, Writers writers, Script script) {
    var failures = new ArrayList<String>();
    for (long seed = 0; seed < seeds; seed++) {
      var scheduler = new Scheduler(new SplittableRandom(seed), null);
      var world = new World(scheduler, Scenario.plain(kind, MILLISECOND, writers));
      world.addAgent();
      try {
        world.run(() -> script.run(world));
      } catch (AssertionError e) {
        failures.add(e.getMessage() + " (seed " + seed + ")");
      }
    }
    return failures;
  }
}
