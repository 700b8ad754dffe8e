package dev.memlend.operator.allocation;

/**
 * What one donor can lend.
 *
 * @param zone empty if its node has none
 */
public record Supply(int slabs, String zone) {}
