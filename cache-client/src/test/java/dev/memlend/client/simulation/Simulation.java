package dev.memlend.client.simulation;

import static dev.memlend.client.simulation.Scenario.pick;
import static dev.memlend.client.simulation.Scheduler.MILLISECOND;
import static dev.memlend.client.simulation.Scheduler.SECOND;
import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import dev.memlend.protocol.Placement;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Function;

/**
 * One random schedule. Programs on several mounts race each other, an outside writer and failing
 * agents. Then all is calm, and each file must be right and warm on each mount and on a new one.
 */
final class Simulation {
  /** What the version rule allows between a client's clock and the volume's. */
  private static final long MAX_SKEW_NANOS = 60 * SECOND;

  /** Longer than any pause before an agent is tried again, or an unconfirmed page is dropped. */
  private static final long RECOVERY_NANOS = 15 * SECOND;

  private static final int LARGE_FILE_CELLS = Cells.count(4 << 20) + 1;

  private static final int READ_CELLS = 2 * Cells.PER_PAGE;

  private final World world;
  private final Scheduler scheduler;
  private final SplittableRandom random;

  private Simulation(World world) {
    this.world = world;
    scheduler = world.scheduler;
    random = scheduler.random;
  }

  /** Throws {@link AssertionError} if a check fails. The trace may be null. */
  static void run(long seed, Function<SplittableRandom, Scenario> scenarios, List<String> trace) {
    var random = new SplittableRandom(seed);
    var world = new World(new Scheduler(random, trace), scenarios.apply(random));
    var simulation = new Simulation(world);
    world.run(
        () -> {
          simulation.setUp();
          simulation.race();
          simulation.checkWarmth();
          if (world.scenario.hidesChanges()) {
            simulation.hideAChange();
            simulation.checkWarmth();
          }
        });
  }

  private void setUp() {
    world.bypass = pick(random, Placement.Bypass.AUTO, Placement.Bypass.NEVER);
    for (int files = pick(random, 1, 1, 1, 2); files > 0; files--) {
      world.addFile(fileSize(), pick(random, 0L, 3 * SECOND, 3600 * SECOND, 3600 * SECOND));
    }
    for (int agents = pick(random, 1, 1, 2, 3); agents > 0; agents--) {
      world.addAgent();
    }
    if (world.scenario.kind() == VolumeKind.BUCKET && scheduler.chance(0.8)) {
      world.changeRevision();
    }
    for (int mounts = pick(random, 2, 2, 3); mounts > 0; mounts--) {
      world.addMount(pick(random, 0L, 2L, 64L) * PAGE_BYTES, skew());
    }
  }

  private int fileSize() {
    // Only a large file keeps its written pages where timestamps are coarse.
    if (world.scenario.writers() != Scenario.Writers.MANY && scheduler.chance(0.3)) {
      return LARGE_FILE_CELLS;
    }
    // Readahead starts only in a long run of reads.
    return random.nextInt((scheduler.chance(0.04) ? Cells.MAX : Program.BUSY_CELLS) + 1);
  }

  private long skew() {
    return world.scenario.kind().isLocal()
        ? 0
        : pick(random, 0L, 0L, MAX_SKEW_NANOS, -MAX_SKEW_NANOS, random.nextLong(MAX_SKEW_NANOS));
  }

  private void race() {
    scheduler.preemptionRate = pick(random, 0.0, 0.02, 0.2);
    scheduler.longestPreemptionNanos =
        pick(random, world.scenario.callNanos(), 10 * world.scenario.callNanos(), 3 * SECOND);
    var threads = new ArrayList<Thread>();
    for (var mount : world.mounts) {
      for (int programs = random.nextInt(1, 4); programs > 0; programs--) {
        threads.add(mount.start(new Program(mount)::run));
      }
    }
    var disturbances = new Disturbances(world);
    threads.add(scheduler.start("outside", disturbances::writeFromOutside));
    if (world.scenario.agentFaults()) {
      threads.add(scheduler.start("faults", disturbances::breakAgents));
    }
    if (scheduler.chance(0.25)) {
      threads.add(scheduler.start("operator", disturbances::changePlacement));
    }
    threads.forEach(scheduler::join);
  }

  private void checkWarmth() {
    scheduler.log("all is calm");
    scheduler.preemptionRate = 0;
    world.calm = true;
    var scenario = world.scenario;
    if (scenario.kind() == VolumeKind.BUCKET) {
      world.changeRevision();
    }
    // Or else a warm mount might read a quick volume by choice.
    world.bypass = Placement.Bypass.NEVER;
    world.mounts.forEach(Mount::takeUpPlacement);
    scheduler.sleep(RECOVERY_NANOS);
    boolean admitsAtOnce = scenario.admission() == Placement.Admission.ALWAYS;
    int passes = admitsAtOnce ? 1 : 2;
    for (var mount : world.mounts) {
      checkWarmAfter(passes, mount);
    }
    // Written pages have private ids.
    boolean agentsHaveAll =
        admitsAtOnce
            && scenario.mode() == Placement.Mode.SHARED
            && !scenario.agentFaults()
            && scenario.writers() == Scenario.Writers.MANY;
    checkWarmAfter(agentsHaveAll ? 0 : passes, world.addMount(0, skew()));
  }

  /** Only the next revision can show it. */
  private void hideAChange() {
    var file = world.files.getFirst();
    file.write(0, world.newData(1), /* restoreMtime= */ true);
  }

  private void checkWarmAfter(int passes, Mount mount) {
    mount.run(
        () -> {
          for (var file : world.files) {
            mount.open(file).close();
            scheduler.sleep(VolumeKind.SETTLING.toNanos());
            warmUp(passes, mount, file);
          }
        });
  }

  /**
   * A page that its agent has lost is missed only once the local tier has evicted it. That can be
   * in any pass, so with failing agents it is the bytes of those passes that are the limit.
   */
  private void warmUp(int passes, Mount mount, ServerFile file) throws IOException {
    int cellsPerPass = Math.min(file.size(), (Program.scanEnd(file) / READ_CELLS + 1) * READ_CELLS);
    int limit = mount.cellsFromVolume + passes * cellsPerPass;
    for (int pass = 1; !isWarm(mount, file); pass++) {
      if (mount.cellsFromVolume > limit || (pass > passes && !world.scenario.agentFaults())) {
        throw new AssertionError(
            "%s is cold on %s in pass %d".formatted(file.name, mount.name, pass));
      }
    }
  }

  private boolean isWarm(Mount mount, ServerFile file) throws IOException {
    int before = mount.cellsFromVolume;
    try (var handle = mount.open(file)) {
      for (int first = 0; first <= Program.scanEnd(file); first += READ_CELLS) {
        handle.read(first, READ_CELLS).confirm();
        // Time for the puts, which no read waits for.
        scheduler.sleep(30 * MILLISECOND);
      }
    }
    return mount.cellsFromVolume == before;
  }
}
