package dev.memlend.protocol;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The body of a {@link Status#MISS} or {@link Status#FILLING} that answers {@link Hint#BULK}.
 *
 * @param capacityBytes what the claim may hold on this agent
 * @param sharesFills whether this client and another have lately wanted the same missing page
 */
public record BulkMiss(long capacityBytes, boolean sharesFills) {
  public static final int BYTES = Long.BYTES + 1;

  /** Null if the agent ignored the hint. */
  public static @Nullable BulkMiss read(ByteBuffer body) {
    return body.remaining() < BYTES ? null : new BulkMiss(body.getLong(), body.get() != 0);
  }

  public void write(ByteBuffer out) {
    out.putLong(capacityBytes).put((byte) (sharesFills ? 1 : 0));
  }
}
