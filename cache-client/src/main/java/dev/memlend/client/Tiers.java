package dev.memlend.client;

import dev.memlend.protocol.RecentKeys;

/**
 * What all reads of one cache share.
 *
 * @param privatePages those of this client's own pages that an agent may hold
 */
record Tiers(
    LocalTier local,
    Publisher publisher,
    StreamDetector streams,
    Readahead readahead,
    HotPages hotPages,
    RecentKeys privatePages,
    FillsInFlight fills,
    UnconfirmedPages unconfirmed,
    LeaseBackoff patience,
    ReadTimeout recentWait,
    CacheMetrics metrics) {}
