package dev.memlend.agent.store.eviction;

/** Groups ages, in ticks, into bands: four to each doubling. */
final class AgeBands {
  static final int BANDS = bandOf((1 << AccessInfo.TICK_BITS) - 1) + 1;

  private AgeBands() {}

  static int bandOf(int age) {
    int coarseness = Math.max(0, Integer.SIZE - 3 - Integer.numberOfLeadingZeros(age));
    return 4 * coarseness + (age >>> coarseness);
  }

  static int startOf(int band) {
    return band < 4 ? band : (4 + band % 4) << (band / 4 - 1);
  }

  static int widthOf(int band) {
    return startOf(band + 1) - startOf(band);
  }

  /** The place of a class's band in a table of them all. */
  static int cell(int frequencyClass, int band) {
    return frequencyClass * BANDS + band;
  }
}
