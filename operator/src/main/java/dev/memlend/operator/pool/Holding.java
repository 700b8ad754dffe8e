package dev.memlend.operator.pool;

/** A claim's grant on a donor whose agent is alive. */
public record Holding(LiveDonor donor, int slabs) {}
