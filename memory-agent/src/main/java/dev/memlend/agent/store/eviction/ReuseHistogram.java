package dev.memlend.agent.store.eviction;

import static java.lang.foreign.ValueLayout.JAVA_FLOAT;

import java.lang.foreign.MemorySegment;

/**
 * Learns how likely a page of each frequency class is to be read at each age, and from that its
 * {@link HitDensity}. Pure.
 *
 * <p>No fixed order of eviction suits every workload. Where older pages are read less, this gives
 * the order of LRU, with frequent pages ahead. In a loop the chance of a read rises with age, so
 * the youngest pages go and the rest stay for their turn. A scan's pages score nothing.
 */
final class ReuseHistogram {
  /** A class is taken to be like the others until more than this many pages say otherwise. */
  private static final double PRIOR_PAGES = 24;

  /** With no evidence, this part of the pages is read while their age grows by a factor of e. */
  private static final double ASSUMED_REUSE = 0.2;

  private static final int CELLS = AccessInfo.CLASSES * AgeBands.BANDS;

  /** Two floats for each class and age: the reads, and the ticks that pages spent there. */
  static final int BYTES = CELLS * 2 * Float.BYTES;

  private final MemorySegment counts;

  ReuseHistogram(MemorySegment zeros) {
    counts = zeros;
  }

  /** A page went unread from one age up to another. */
  void addWait(int frequencyClass, int fromAge, int toAge) {
    for (int band = AgeBands.bandOf(fromAge), age = fromAge; age < toAge; band++) {
      int end = Math.min(toAge, AgeBands.startOf(band + 1));
      add(AgeBands.cell(frequencyClass, band), 0, (float) (end - age));
      age = end;
    }
  }

  void addRead(int frequencyClass, int age) {
    // On average it came halfway through its tick.
    add(AgeBands.cell(frequencyClass, AgeBands.bandOf(age)), 1, 0.5f);
  }

  void decay(float lostPart) {
    for (int cell = 0; cell < CELLS; cell++) {
      add(cell, -lostPart * reads(cell), -lostPart * waitedTicks(cell));
    }
  }

  HitDensity hitDensity() {
    var table = new float[CELLS];
    var common = commonRates();
    var readPart = new double[AgeBands.BANDS];
    var stayTicks = new double[AgeBands.BANDS];
    for (int frequencyClass = 0; frequencyClass < AccessInfo.CLASSES; frequencyClass++) {
      for (int band = 0; band < AgeBands.BANDS; band++) {
        int cell = AgeBands.cell(frequencyClass, band);
        double prior = PRIOR_PAGES * AgeBands.widthOf(band);
        double rate = (reads(cell) + prior * common[band]) / (waitedTicks(cell) + prior);
        readPart[band] = -Math.expm1(-rate * AgeBands.widthOf(band));
        stayTicks[band] = readPart[band] / rate;
      }
      for (int band = 0; band < AgeBands.BANDS; band++) {
        table[AgeBands.cell(frequencyClass, band)] = bestDensity(band, readPart, stayTicks);
      }
    }
    return new HitDensity(table);
  }

  private float reads(int cell) {
    return counts.getAtIndex(JAVA_FLOAT, 2L * cell);
  }

  private float waitedTicks(int cell) {
    return counts.getAtIndex(JAVA_FLOAT, 2L * cell + 1);
  }

  private void add(int cell, float reads, float waitedTicks) {
    counts.setAtIndex(JAVA_FLOAT, 2L * cell, reads(cell) + reads);
    counts.setAtIndex(JAVA_FLOAT, 2L * cell + 1, waitedTicks(cell) + waitedTicks);
  }

  /** Reads for each tick of waiting, by band, over all classes. Never zero. */
  private double[] commonRates() {
    var rates = new double[AgeBands.BANDS];
    for (int band = 0; band < AgeBands.BANDS; band++) {
      double waited = PRIOR_PAGES * AgeBands.widthOf(band);
      double read = waited * ASSUMED_REUSE / (AgeBands.startOf(band) + 1);
      for (int frequencyClass = 0; frequencyClass < AccessInfo.CLASSES; frequencyClass++) {
        read += reads(AgeBands.cell(frequencyClass, band));
        waited += waitedTicks(AgeBands.cell(frequencyClass, band));
      }
      rates[band] = read / waited;
    }
    return rates;
  }

  /** Hits for each tick, if the page is kept up to the age that makes this greatest. */
  private static float bestDensity(int firstBand, double[] readPart, double[] stayTicks) {
    double unread = 1;
    double ticks = 0;
    double best = 0;
    // Past the second bound, even a sure hit would not raise it.
    for (int band = firstBand; band < AgeBands.BANDS && best * ticks < 1; band++) {
      ticks += unread * stayTicks[band];
      unread *= 1 - readPart[band];
      best = Math.max(best, (1 - unread) / ticks);
    }
    return (float) Math.min(1, best);
  }
}
