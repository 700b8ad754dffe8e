package dev.memlend.agent.store.tenancy;

import dev.memlend.protocol.ClaimId;

/**
 * What a claim holds, and what it has asked since it was granted memory here.
 *
 * @param putBytes offered by puts, stored or not
 */
public record Usage(
    ClaimId claim, long usedBytes, long hits, long misses, long putBytes, boolean idle) {}
