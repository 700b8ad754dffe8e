package dev.memlend.client.internal.metadata;

import java.nio.ByteBuffer;

/**
 * When, and by whom, something began to be read from the volume. Its age counts from then.
 *
 * <pre>| 0 epoch millis i64 | 8 reader i64 | 16 ticket i64 |</pre>
 *
 * @param scope the volume and revision that it holds for; part of a record's key, not its bytes
 * @param reader a client's random id
 * @param ticket orders it among that client's {@link OwnChanges}
 */
public record Reading(String scope, long epochMillis, long reader, long ticket) {
  static final int BYTES = 24;

  static Reading read(String scope, ByteBuffer in) {
    return new Reading(scope, in.getLong(), in.getLong(), in.getLong());
  }

  ByteBuffer write(ByteBuffer out) {
    return out.putLong(epochMillis).putLong(reader).putLong(ticket);
  }
}
