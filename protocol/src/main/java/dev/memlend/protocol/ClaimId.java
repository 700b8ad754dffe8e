package dev.memlend.protocol;

import java.nio.ByteBuffer;
import java.util.UUID;

/**
 * Names a partition of lent memory. In a cluster it is the claim's UID, so a remade claim starts
 * empty.
 */
public record ClaimId(UUID uuid) {
  static final int BYTES = 16;

  public static ClaimId parse(String uid) {
    return new ClaimId(UUID.fromString(uid));
  }

  static ClaimId read(ByteBuffer in) {
    return new ClaimId(new UUID(in.getLong(), in.getLong()));
  }

  void write(ByteBuffer out) {
    out.putLong(uuid.getMostSignificantBits()).putLong(uuid.getLeastSignificantBits());
  }

  @Override
  public String toString() {
    return uuid.toString();
  }
}
