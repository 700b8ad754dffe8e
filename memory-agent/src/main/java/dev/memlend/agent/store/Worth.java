package dev.memlend.agent.store;

import java.lang.foreign.MemorySegment;

/** The hits that a page can be expected to earn for each tick that it is kept. Immutable. */
final class Worth {
  /** Before anything is learnt: the older, the less. */
  static final Worth BY_RECENCY =
      new Reuse(MemorySegment.ofArray(new float[Reuse.BYTES / Float.BYTES])).worth();

  /** Puts a page below all that are sheltered, and keeps its order among the rest. */
  private static final float UNSHELTERED = 0x1p-40f;

  private final float[] byCell;
  private final int shelterTicks;

  Worth(float[] byCell) {
    this(byCell, 0);
  }

  private Worth(float[] byCell, int shelterTicks) {
    this.byCell = byCell;
    this.shelterTicks = shelterTicks;
  }

  /** As it is while the {@link ScanGuard} shelters a cache of this many pages. */
  Worth duringScan(long pages) {
    return new Worth(byCell, ScanGuard.shelterTicks(pages));
  }

  /** From 0 to 1. */
  float of(int stamp, int tick) {
    int age = Stamp.age(stamp, tick);
    float learnt = byCell[Ages.cell(Stamp.classOf(stamp), Ages.bandOf(age))];
    return shelterTicks == 0 || (age < shelterTicks && Stamp.isReread(stamp))
        ? learnt
        : learnt * UNSHELTERED;
  }
}
