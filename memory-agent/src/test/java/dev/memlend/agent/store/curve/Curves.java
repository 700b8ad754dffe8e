package dev.memlend.agent.store.curve;

/** Reads a curve at any size. */
public final class Curves {
  private Curves() {}

  /** Straight between points and from zero, and flat past the last. */
  public static double hitRatioAt(MissCurve curve, long bytes) {
    var below = new MissCurve.Point(0, 0);
    for (var above : curve.points()) {
      if (bytes > 0 && bytes < above.bytes()) {
        double part = (double) (bytes - below.bytes()) / (above.bytes() - below.bytes());
        return below.hitRatio() + part * (above.hitRatio() - below.hitRatio());
      }
      below = above;
    }
    return bytes > 0 ? below.hitRatio() : 0;
  }
}
