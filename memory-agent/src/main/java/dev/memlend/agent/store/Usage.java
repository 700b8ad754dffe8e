package dev.memlend.agent.store;

import dev.memlend.protocol.ClaimId;

/** What a claim holds, and how its reads have fared since it was granted memory here. */
public record Usage(ClaimId claim, long usedBytes, long hits, long misses) {}
