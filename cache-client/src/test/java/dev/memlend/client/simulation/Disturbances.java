package dev.memlend.client.simulation;

import java.util.List;
import java.util.SplittableRandom;

/** What happens around the mounts. Each method is the body of one thread. */
final class Disturbances {
  private final World world;
  private final Scheduler scheduler;
  private final SplittableRandom random;

  Disturbances(World world) {
    this.world = world;
    scheduler = world.scheduler;
    random = scheduler.random;
  }

  /** A program that uses the bare volume. */
  void writeFromOutside() {
    boolean takesTurns = world.scenario.writers() == Scenario.Writers.SINGLE;
    for (int opens = random.nextInt(5); opens > 0; opens--) {
      world.pause();
      var file = any(world.files);
      if (takesTurns) {
        file.writer.take(this);
      }
      for (int calls = random.nextInt(1, 4); calls > 0; calls--) {
        change(file, world.scenario.restoresMtime() && random.nextBoolean());
        scheduler.sleep(scheduler.upTo(world.scenario.paceNanos()));
      }
      if (takesTurns) {
        file.writer.release();
      }
    }
  }

  void breakAgents() {
    for (int faults = random.nextInt(1, 4); faults > 0; faults--) {
      world.pause();
      var agent = any(List.copyOf(world.agents.values()));
      agent.become(any(List.of(Agent.Health.values())));
      world.pause();
      agent.become(Agent.Health.SOUND);
    }
  }

  /** Changes the revision or adds an agent. Each mount hears of it at a time of its own. */
  void changePlacement() {
    world.pause();
    if (world.scenario.agentFaults() && random.nextBoolean()) {
      world.addAgent();
    } else {
      world.changeRevision();
    }
    for (var mount : List.copyOf(world.mounts)) {
      world.pause();
      scheduler.log(mount.name, "takes up the placement");
      mount.takeUpPlacement();
    }
  }

  private void change(ServerFile file, boolean restoreMtime) {
    switch (random.nextInt(8)) {
      case 0 -> file.truncate(Program.place(random, file), restoreMtime);
      case 1 -> file.write(-1, world.newData(Program.length(random)), restoreMtime);
      case 2, 3 -> file.write(0, world.newData(Math.max(1, Program.scanEnd(file))), restoreMtime);
      default ->
          file.write(
              Program.place(random, file), world.newData(Program.length(random)), restoreMtime);
    }
  }

  private <T> T any(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
