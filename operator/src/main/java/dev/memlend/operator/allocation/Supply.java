package dev.memlend.operator.allocation;

/**
 * What one donor can lend.
 *
 * @param zone empty if its node has none
 * @param isLeaving its node is being drained, so it lends only what the others cannot
 */
public record Supply(int slabs, String zone, boolean isLeaving) {
  public Supply(int slabs, String zone) {
    this(slabs, zone, false);
  }
}
