package dev.memlend.agent.headroom;

import dev.memlend.protocol.Backoff;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/**
 * Turns measurements into the amount that may be lent, in whole slabs. It falls at once. It rises
 * only after a cooldown, in steps, and not for less than a slab and a half. The cooldown doubles
 * each time that a rise brings memory pressure back. Pure: time is an argument.
 */
public final class LendingController {
  public static final long SLAB_BYTES = 64L << 20;

  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);
  private static final Duration COOLDOWN = Duration.ofSeconds(10);
  private static final Backoff COOLDOWNS = new Backoff(COOLDOWN, Duration.ofSeconds(320));
  private static final int STEPS_TO_REGROW = 32;

  /** What the node looked like at one time. */
  public record Reading(long nanos, long spareBytes, long lentBytes, boolean underPressure) {}

  private long slabs = -1;
  private long nextRise;
  private Duration pressureCooldown = COOLDOWN;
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
      lastPressure = now - 4 * COOLDOWNS.longest().toNanos();
    }
    if (reading.underPressure()) {
      backOff(now);
      long threeQuarters = reading.lentBytes() * 3 / 4 / SLAB_BYTES;
      fallTo(Math.min(spareSlabs, threeQuarters), pressureCooldown, reading);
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
    if (now - lastPressure > 2 * COOLDOWNS.longest().toNanos()) {
      pressureCooldown = COOLDOWN;
    } else if (roseSincePressure) {
      pressureCooldown = COOLDOWNS.after(pressureCooldown);
    }
    lastPressure = now;
    roseSincePressure = false;
  }

  private void fallTo(long target, Duration cooldown, Reading reading) {
    slabs = Math.min(slabs, target);
    long end = reading.nanos() + cooldown.toNanos();
    nextRise = end - nextRise > 0 ? end : nextRise;
    if (reading.underPressure() || allowedBytes() < reading.lentBytes()) {
      reclaimingUntil = reading.nanos() + COOLDOWN.toNanos();
    }
  }
}
