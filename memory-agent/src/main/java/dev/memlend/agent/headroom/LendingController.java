package dev.memlend.agent.headroom;

import java.util.concurrent.TimeUnit;

/**
 * Turns measurements into the amount that may be lent, in whole slabs. It falls at once. It rises
 * only after a calm spell, in steps, and not for less than a slab and a half; the spell doubles
 * each time that rising starves the node again. Pure: time is an argument.
 */
public final class LendingController {
  public static final long SLAB_BYTES = 64L << 20;

  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);
  private static final long COOLDOWN = 10 * SECOND;
  private static final long LONGEST_COOLDOWN = 320 * SECOND;
  private static final int STEPS_TO_REGROW = 32;

  /** What the node looked like at one time. */
  public record Reading(long nanos, long spareBytes, long lentBytes, boolean underPressure) {}

  private long slabs = -1;
  private long nextRise;
  private long pressureCooldown = COOLDOWN;
  private long lastPressure;
  private long reclaimingUntil;
  private boolean roseSincePressure;
  private boolean reclaiming;

  public void observe(Reading reading) {
    long now = reading.nanos();
    long spareSlabs = reading.spareBytes() / SLAB_BYTES;
    if (slabs < 0) {
      slabs = spareSlabs;
      nextRise = now;
      reclaimingUntil = now;
      lastPressure = now - 4 * LONGEST_COOLDOWN;
    }
    if (reading.underPressure()) {
      backOff(now);
      fallTo(
          Math.min(spareSlabs, reading.lentBytes() * 3 / 4 / SLAB_BYTES),
          pressureCooldown,
          reading);
    } else if (spareSlabs < slabs) {
      fallTo(spareSlabs, COOLDOWN, reading);
    } else if (now - nextRise >= 0) {
      long target = (reading.spareBytes() - SLAB_BYTES / 2) / SLAB_BYTES;
      if (target > slabs) {
        slabs = Math.min(target, slabs + Math.ceilDiv(target, STEPS_TO_REGROW));
        nextRise = now + SECOND;
        roseSincePressure = true;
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
    if (now - lastPressure > 2 * LONGEST_COOLDOWN) {
      pressureCooldown = COOLDOWN;
    } else if (roseSincePressure) {
      pressureCooldown = Math.min(2 * pressureCooldown, LONGEST_COOLDOWN);
    }
    lastPressure = now;
    roseSincePressure = false;
  }

  private void fallTo(long target, long cooldown, Reading reading) {
    slabs = Math.min(slabs, target);
    if (reading.nanos() + cooldown - nextRise > 0) {
      nextRise = reading.nanos() + cooldown;
    }
    if (reading.underPressure() || allowedBytes() < reading.lentBytes()) {
      reclaimingUntil = reading.nanos() + COOLDOWN;
    }
  }
}
