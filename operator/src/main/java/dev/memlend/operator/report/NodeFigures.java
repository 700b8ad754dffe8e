package dev.memlend.operator.report;

import com.fasterxml.jackson.annotation.JsonProperty;
import org.jspecify.annotations.Nullable;

/**
 * One node's memory. A figure is null while its agent has not been heard from.
 *
 * @param usedBytes what the node needs for itself and its pods; with lent and free, its capacity
 * @param lendableBytes all that it can lend, what is lent included
 * @param reclaimedBytes pages given back to the node in the last 10 minutes
 * @param downSinceMillis null unless it is down, and since when is known
 */
public record NodeFigures(
    String name,
    State state,
    @Nullable Long capacityBytes,
    @Nullable Long usedBytes,
    long lentBytes,
    @Nullable Long freeBytes,
    long lendableBytes,
    long grantedBytes,
    int claims,
    @Nullable Long reclaimedBytes,
    @Nullable Double servedBytesPerSecond,
    @Nullable Long downSinceMillis) {

  /** Whether the node lends, and if not, why. */
  public enum State {
    @JsonProperty("Lending")
    LENDING,
    /** Under memory pressure. */
    @JsonProperty("Reclaiming")
    RECLAIMING,
    @JsonProperty("Paused")
    PAUSED,
    /** Its agent does not run, or cannot measure the node. */
    @JsonProperty("Down")
    DOWN
  }
}
