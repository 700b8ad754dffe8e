package dev.memlend.client.simulation;

import static dev.memlend.client.simulation.Scheduler.SECOND;

import dev.memlend.client.internal.version.ReadResult;
import dev.memlend.client.simulation.NodeFile.VolumeError;
import java.io.IOException;
import java.util.SplittableRandom;

/** One thread of a pod, which opens files and makes random calls on them. */
final class Program {
  /** Most calls go to the start of a file, so that they meet. */
  static final int BUSY_CELLS = 3 * Cells.PER_PAGE;

  private static final int CHANGES = 12;

  private final Mount mount;
  private final Scheduler scheduler;
  private final SplittableRandom random;
  private final double writeShare;
  private final int usualChange;

  Program(Mount mount) {
    this.mount = mount;
    scheduler = mount.world.scheduler;
    random = scheduler.random;
    writeShare = Scenario.pick(random, 0.0, 0.2, 0.6);
    usualChange = random.nextInt(CHANGES);
  }

  void run() throws IOException {
    for (int opens = random.nextInt(1, 5); opens > 0; opens--) {
      mount.world.pause();
      var file = mount.world.files.get(random.nextInt(mount.world.files.size()));
      try (var handle = mount.open(file)) {
        for (int calls = random.nextInt(1, 6); calls > 0; calls--) {
          call(handle, file);
          if (scheduler.chance(0.3)) {
            mount.world.pause();
          }
        }
      } catch (VolumeError _) {
        scheduler.log("has failed");
      }
    }
  }

  /** Where a scan stops: at the end of the file, unless that is very far. */
  static int scanEnd(ServerFile file) {
    return file.size() <= Cells.MAX ? file.size() : BUSY_CELLS;
  }

  /** A place in or just past the file, and often the start of a page. */
  static int place(SplittableRandom random, ServerFile file) {
    int cell = random.nextInt(scanEnd(file) + 3);
    if (cell >= scanEnd(file)) {
      cell += file.size() - scanEnd(file);
    }
    return random.nextBoolean() ? cell : cell / Cells.PER_PAGE * Cells.PER_PAGE;
  }

  static int length(SplittableRandom random) {
    return random.nextInt(3) == 0 ? Cells.PER_PAGE : random.nextInt(1, 3 * Cells.PER_PAGE / 2);
  }

  private void call(Handle handle, ServerFile file) throws IOException {
    if (scheduler.chance(writeShare)) {
      change(handle, file);
      return;
    }
    switch (random.nextInt(10)) {
      case 0 -> {
        handle.unlock();
        mount.world.pause();
        handle.lock();
      }
      case 1, 2 -> scan(handle, file);
      case 3, 4 -> confirm(handle.read(0, Math.min(Cells.MAX, scanEnd(file) + 1)));
      case 5 -> handle.readByOldAttributes(place(random, file), length(random));
      default -> confirm(handle.read(place(random, file), length(random)));
    }
  }

  private void change(Handle handle, ServerFile file) throws VolumeError {
    int count = length(random);
    int accepted = scheduler.chance(0.05) ? random.nextInt(1, count + 1) : count;
    switch (random.nextBoolean() ? usualChange : random.nextInt(CHANGES)) {
      case 0 -> handle.truncate(0, random.nextBoolean());
      case 1 -> handle.truncate(place(random, file), random.nextBoolean());
      case 2 -> handle.punchHole(place(random, file), count);
      case 3, 4, 5 -> handle.changeMetadata();
      case 6, 7 -> handle.write(-1, count, accepted);
      default -> handle.write(place(random, file), count, accepted);
    }
  }

  private void scan(Handle handle, ServerFile file) throws IOException {
    int step = Scenario.pick(random, Cells.PER_PAGE / 2, Cells.PER_PAGE, 2 * Cells.PER_PAGE);
    for (int first = 0; first <= scanEnd(file); first += step) {
      confirm(handle.read(first, step));
    }
  }

  /** At once, at any later time, or never. */
  private void confirm(ReadResult result) {
    if (!result.needsConfirming() || scheduler.chance(0.05)) {
      return;
    }
    if (random.nextBoolean()) {
      result.confirm();
      return;
    }
    mount.start(
        () -> {
          scheduler.sleep(scheduler.upTo(8 * SECOND));
          result.confirm();
        });
  }
}
