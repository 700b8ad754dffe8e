package dev.memlend.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/**
 * What an agent answers at {@link #PATH} on its metrics port. That port has no authentication, so a
 * claim appears only under a digest of its ID.
 *
 * @param availableBytes what the node does not need for itself, what is lent included
 * @param servedBytes since the agent started
 * @param reclaimedBytes pages lost to the node in the last {@link #RECLAIM_WINDOW}
 * @param claims by {@link #keyOf}
 */
public record AgentReport(
    long capacityBytes,
    long availableBytes,
    long lendableBytes,
    long lentBytes,
    long servedBytes,
    long reclaimedBytes,
    Map<Long, Claim> claims) {
  public static final String PATH = "/report";

  /** With this and a key as the query, the report has only that claim, and its curve. */
  public static final String CURVE_QUERY = "curve=";

  public static final Duration RECLAIM_WINDOW = Duration.ofMinutes(10);

  /**
   * A claim's latest reads on this agent.
   *
   * @param firstReads misses of pages that were never held
   * @param evicted misses of pages lost for lack of room
   * @param reclaimed misses of pages that the node took back
   * @param sampledReads how many reads the curve rests on
   * @param curve by rising size
   */
  public record Claim(
      long usedBytes,
      long reads,
      long firstReads,
      long evicted,
      long reclaimed,
      long sampledReads,
      List<Point> curve) {
    public Claim {
      curve = List.copyOf(curve);
    }

    public long misses() {
      return firstReads + evicted + reclaimed;
    }
  }

  /** The hit ratio that a claim would have with so much of this agent's memory. */
  public record Point(long bytes, double hitRatio) {}

  public AgentReport {
    claims = Map.copyOf(claims);
  }

  public static long keyOf(ClaimId claim) {
    return ByteBuffer.wrap(Secret.fromMaterial(claim.toString().getBytes(UTF_8)).toBytes())
        .getLong();
  }

  public static AgentReport fromJson(byte[] json) throws MalformedException {
    return Json.read(json, AgentReport.class);
  }

  public byte[] toJson() {
    return Json.write(this);
  }
}
