package dev.memlend.operator.allocation;

/**
 * What a claim does with its grants.
 *
 * @param filledSlabs how many hold pages
 */
public record Use(boolean isIdle, int filledSlabs) {
  public static final Use FRESH = new Use(false, 0);

  /** Twice what is filled or more. It moves in steps, so that not every report moves slabs. */
  long slabsToGrowInto() {
    return filledSlabs == 0 ? 0 : Long.highestOneBit(4L * filledSlabs - 1);
  }
}
