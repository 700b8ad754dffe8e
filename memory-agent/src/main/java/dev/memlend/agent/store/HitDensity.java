package dev.memlend.agent.store;

import java.lang.foreign.MemorySegment;

/** The hits that a page can be expected to earn for each tick that it is kept. Immutable. */
final class HitDensity {
  /** Before anything is learnt: the older, the less. */
  static final HitDensity BY_RECENCY =
      new ReuseHistogram(MemorySegment.ofArray(new float[ReuseHistogram.BYTES / Float.BYTES]))
          .hitDensity();

  /** Puts a page below all that are sheltered, and keeps its order among the rest. */
  private static final float UNPROTECTED = 0x1p-40f;

  private final float[] byCell;
  private final int protectedTicks;

  HitDensity(float[] byCell) {
    this(byCell, 0);
  }

  private HitDensity(float[] byCell, int protectedTicks) {
    this.byCell = byCell;
    this.protectedTicks = protectedTicks;
  }

  /** As it is while the {@link ScanGuard} shelters a cache of this many pages. */
  HitDensity duringScan(long pages) {
    return new HitDensity(byCell, ScanGuard.protectedTicks(pages));
  }

  /** From 0 to 1. */
  float of(int access, int tick) {
    int age = AccessInfo.age(access, tick);
    float learnt = byCell[AgeBands.cell(AccessInfo.classOf(access), AgeBands.bandOf(age))];
    return protectedTicks == 0 || (age < protectedTicks && AccessInfo.isReread(access))
        ? learnt
        : learnt * UNPROTECTED;
  }
}
