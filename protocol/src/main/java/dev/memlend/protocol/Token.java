package dev.memlend.protocol;

import com.fasterxml.jackson.annotation.JsonCreator;
import com.fasterxml.jackson.annotation.JsonValue;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The issuer's word that the holder of a private key may use a claim. It is no secret: without that
 * key it opens nothing. Agents check it with the issuer's public key, so a node that is broken into
 * cannot make one. Version 1 allows every request, and version 2 only reads, so an agent that knows
 * nothing of read-only tokens refuses them.
 *
 * <pre>
 * | 0 version u8 | 1 claim, 16 bytes | 17 expiry, epoch seconds i64 | 25 holder's key, 32 bytes | 57 signature, 64 bytes |
 * </pre>
 */
public final class Token {
  private static final byte VERSION = 1;
  private static final byte READ_ONLY_VERSION = 2;
  private static final int CLAIM_OFFSET = 1;
  private static final int EXPIRY_OFFSET = CLAIM_OFFSET + ClaimId.BYTES;
  private static final int HOLDER_OFFSET = EXPIRY_OFFSET + Long.BYTES;
  private static final int SIGNATURE_OFFSET = HOLDER_OFFSET + VerifyingKey.BYTES;
  static final int BYTES = SIGNATURE_OFFSET + SigningKey.SIGNATURE_BYTES;

  private final byte[] bytes;

  private Token(byte[] bytes) {
    this.bytes = bytes;
  }

  public static Token issue(SigningKey issuer, ClaimId claim, VerifyingKey holder, Instant expiry) {
    return issue(VERSION, issuer, claim, holder, expiry);
  }

  public static Token issueReadOnly(
      SigningKey issuer, ClaimId claim, VerifyingKey holder, Instant expiry) {
    return issue(READ_ONLY_VERSION, issuer, claim, holder, expiry);
  }

  private static Token issue(
      byte version, SigningKey issuer, ClaimId claim, VerifyingKey holder, Instant expiry) {
    var out = ByteBuffer.allocate(BYTES).put(version);
    claim.write(out);
    out.putLong(expiry.getEpochSecond());
    holder.write(out);
    return new Token(out.put(issuer.sign(Arrays.copyOf(out.array(), SIGNATURE_OFFSET))).array());
  }

  @JsonCreator
  public static Token fromBytes(byte[] bytes) throws MalformedException {
    if (bytes.length != BYTES || (bytes[0] != VERSION && bytes[0] != READ_ONLY_VERSION)) {
      throw new MalformedException("not a version 1 or 2 token of " + BYTES + " bytes");
    }
    long expiry = ByteBuffer.wrap(bytes).getLong(EXPIRY_OFFSET);
    if (expiry < 0 || expiry > Instant.MAX.getEpochSecond()) {
      throw new MalformedException("token expiry " + expiry + " is not a time");
    }
    return new Token(bytes.clone());
  }

  @JsonValue
  public byte[] toBytes() {
    return bytes.clone();
  }

  public ClaimId claim() {
    return ClaimId.read(ByteBuffer.wrap(bytes, CLAIM_OFFSET, ClaimId.BYTES));
  }

  public boolean isReadOnly() {
    return bytes[0] == READ_ONLY_VERSION;
  }

  public Instant expiry() {
    return Instant.ofEpochSecond(ByteBuffer.wrap(bytes).getLong(EXPIRY_OFFSET));
  }

  public boolean isSignedBy(VerifyingKey issuer) {
    return issuer.verifies(
        Arrays.copyOf(bytes, SIGNATURE_OFFSET), Arrays.copyOfRange(bytes, SIGNATURE_OFFSET, BYTES));
  }

  public VerifyingKey holder() {
    return new VerifyingKey(Arrays.copyOfRange(bytes, HOLDER_OFFSET, SIGNATURE_OFFSET));
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Token token && Arrays.equals(bytes, token.bytes);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(bytes);
  }

  @Override
  public String toString() {
    return "token for " + claim() + " until " + expiry();
  }
}
