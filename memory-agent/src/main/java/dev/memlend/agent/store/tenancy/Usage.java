package dev.memlend.agent.store.tenancy;

import dev.memlend.protocol.ClaimId;

/** What a claim holds and has asked for here. {@code putBytes} includes refused puts. */
public record Usage(
    ClaimId claim, long usedBytes, long hits, long misses, long putBytes, boolean idle) {}
