package dev.memlend.agent.headroom;

import java.util.concurrent.TimeUnit;

/**
 * Turns measurements into the amount that may be lent, in whole slabs. It falls at once. It rises
 * only after a calm spell, in steps, and not for less than a slab and a half; the spell doubles
 * each time that rising starves the node again. Pure: time is an argument.
 */
public final class Governor {
  public static final long SLAB_BYTES = 64L << 20;

  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);
  private static final long CALM = 10 * SECOND;
  private static final long LONGEST_CALM = 320 * SECOND;
  private static final int STEPS_TO_REGROW = 32;

  /** What the node looked like at one time. */
  public record Reading(long nanos, long spareBytes, long lentBytes, boolean starved) {}

  private long slabs = -1;
  private long nextRise;
  private long calmAfterStarving = CALM;
  private long lastStarved;
  private long reclaimingUntil;
  private boolean roseSinceStarved;
  private boolean reclaiming;

  public void observe(Reading reading) {
    long now = reading.nanos();
    long spareSlabs = reading.spareBytes() / SLAB_BYTES;
    if (slabs < 0) {
      slabs = spareSlabs;
      nextRise = now;
      reclaimingUntil = now;
      lastStarved = now - 4 * LONGEST_CALM;
    }
    if (reading.starved()) {
      backOff(now);
      fallTo(
          Math.min(spareSlabs, reading.lentBytes() * 3 / 4 / SLAB_BYTES),
          calmAfterStarving,
          reading);
    } else if (spareSlabs < slabs) {
      fallTo(spareSlabs, CALM, reading);
    } else if (now - nextRise >= 0) {
      long target = (reading.spareBytes() - SLAB_BYTES / 2) / SLAB_BYTES;
      if (target > slabs) {
        slabs = Math.min(target, slabs + Math.ceilDiv(target, STEPS_TO_REGROW));
        nextRise = now + SECOND;
        roseSinceStarved = true;
      }
    }
    reclaiming = now - reclaimingUntil < 0;
  }

  public long allowedBytes() {
    return Math.max(0, slabs) * SLAB_BYTES;
  }

  /** Whether memory was taken back lately. */
  public boolean isReclaiming() {
    return reclaiming;
  }

  private void backOff(long now) {
    if (now - lastStarved > 2 * LONGEST_CALM) {
      calmAfterStarving = CALM;
    } else if (roseSinceStarved) {
      calmAfterStarving = Math.min(2 * calmAfterStarving, LONGEST_CALM);
    }
    lastStarved = now;
    roseSinceStarved = false;
  }

  private void fallTo(long target, long calm, Reading reading) {
    slabs = Math.min(slabs, target);
    if (reading.nanos() + calm - nextRise > 0) {
      nextRise = reading.nanos() + calm;
    }
    if (reading.starved() || allowedBytes() < reading.lentBytes()) {
      reclaimingUntil = reading.nanos() + CALM;
    }
  }
}
