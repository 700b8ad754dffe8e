package dev.memlend.client.simulation;

import static dev.memlend.client.simulation.Scheduler.MICROSECOND;
import static dev.memlend.client.simulation.Scheduler.MILLISECOND;
import static dev.memlend.client.simulation.Scheduler.SECOND;

import dev.memlend.protocol.Placement.Admission;
import dev.memlend.protocol.Placement.Mode;
import dev.memlend.protocol.VolumeKind;
import java.util.SplittableRandom;

/**
 * What stays the same throughout one schedule.
 *
 * @param tickNanos the grain of the volume's timestamps; with 1, each change has its own
 * @param callNanos the longest that a call to the volume takes each way
 * @param paceNanos the longest that a write takes to land, or a program between two calls
 * @param restoresMtime whether the outside writer may put a file's mtime back
 */
record Scenario(
    VolumeKind kind,
    long tickNanos,
    long callNanos,
    long paceNanos,
    Writers writers,
    boolean restoresMtime,
    Mode mode,
    Admission admission,
    boolean agentFaults,
    boolean volumeFaults) {
  private static final long TICK = 4 * MILLISECOND;

  enum Writers {
    MANY,
    /** The claim says {@code singleWriter}, and writers take turns. */
    SINGLE,
    /** The claim says {@code singleWriter}, and they do not. */
    FALSE_PROMISE
  }

  static Scenario draw(SplittableRandom random) {
    var kind =
        pick(
            random,
            VolumeKind.LOCAL,
            VolumeKind.LOCAL,
            VolumeKind.LOCAL,
            VolumeKind.NETWORK,
            VolumeKind.NETWORK,
            VolumeKind.UNKNOWN,
            VolumeKind.MOUNTPOINT,
            VolumeKind.BUCKET);
    long callNanos = pick(random, 20 * MICROSECOND, MILLISECOND, 50 * MILLISECOND);
    return new Scenario(
        kind,
        kind == VolumeKind.MOUNTPOINT ? SECOND : pick(random, 1L, 1L, TICK, TICK, SECOND),
        callNanos,
        pick(random, callNanos, 10 * callNanos, SECOND),
        pick(random, Writers.MANY, Writers.SINGLE),
        kind != VolumeKind.MOUNTPOINT && random.nextInt(3) == 0,
        pick(random, Mode.SHARED, Mode.SHARED, Mode.EXCLUSIVE),
        pick(random, Admission.ALWAYS, Admission.ALWAYS, Admission.ALWAYS, Admission.SECOND_READ),
        random.nextBoolean(),
        random.nextInt(4) == 0);
  }

  /** A shared claim, and nothing that fails. */
  static Scenario plain(VolumeKind kind, long callNanos, Writers writers) {
    return new Scenario(
        kind, 1, callNanos, callNanos, writers, false, Mode.SHARED, Admission.ALWAYS, false, false);
  }

  /** Whether the outside writer can leave every attribute as it was. */
  boolean hidesChanges() {
    return restoresMtime && kind == VolumeKind.BUCKET;
  }

  @SafeVarargs
  static <T> T pick(SplittableRandom random, T... choices) {
    return choices[random.nextInt(choices.length)];
  }
}
