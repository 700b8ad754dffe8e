package dev.memlend.agent.store.eviction;

import java.lang.foreign.MemorySegment;
import java.util.function.IntToDoubleFunction;

/**
 * The hits that a page can be expected to earn for each tick that it is kept, from 0 to 1, by its
 * frequency class and age. Immutable.
 */
final class HitDensity {
  /** Before anything is learnt: the older, the lower. */
  static final HitDensity BY_RECENCY =
      new ReuseHistogram(MemorySegment.ofArray(new float[ReuseHistogram.BYTES / Float.BYTES]))
          .hitDensity();

  /** A factor that puts a page below all protected ones, and keeps its order among the rest. */
  private static final float UNPROTECTED = 0x1p-40f;

  private final float[] byCell;

  HitDensity(float[] byCell) {
    this.byCell = byCell;
  }

  /** {@code guardedPages} is the cache's size while the {@link ScanGuard} protects it, else 0. */
  IntToDoubleFunction scoresAt(int tick, long guardedPages) {
    int protectedTicks = ScanGuard.protectedTicks(guardedPages);
    return access -> {
      int age = AccessInfo.age(access, tick);
      float learnt = byCell[AgeBands.cell(AccessInfo.classOf(access), AgeBands.bandOf(age))];
      return protectedTicks == 0 || (age < protectedTicks && AccessInfo.isReread(access))
          ? learnt
          : learnt * UNPROTECTED;
    };
  }
}
