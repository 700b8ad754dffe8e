package dev.memlend.protocol;

import com.fasterxml.jackson.annotation.JsonCreator;
import com.fasterxml.jackson.annotation.JsonValue;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PublicKey;
import java.security.Signature;
import java.security.spec.X509EncodedKeySpec;
import java.util.Arrays;
import java.util.Base64;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/** An Ed25519 public key. As text it is its 32 bytes in Base64. */
public final class VerifyingKey {
  static final int BYTES = 32;
  private static final byte[] X509_PREFIX = HexFormat.of().parseHex("302a300506032b6570032100");

  private final byte[] bytes;

  VerifyingKey(byte[] bytes) {
    if (bytes.length != BYTES) {
      throw new IllegalArgumentException(
          "a public key takes " + BYTES + " bytes, got " + bytes.length);
    }
    this.bytes = bytes;
  }

  @JsonCreator
  public static VerifyingKey parse(String base64) {
    return new VerifyingKey(Base64.getDecoder().decode(base64));
  }

  static VerifyingKey of(PublicKey key) {
    byte[] encoded = key.getEncoded();
    return new VerifyingKey(Arrays.copyOfRange(encoded, X509_PREFIX.length, encoded.length));
  }

  void write(ByteBuffer out) {
    out.put(bytes);
  }

  boolean verifies(byte[] message, byte[] signature) {
    byte[] encoded =
        ByteBuffer.allocate(X509_PREFIX.length + BYTES).put(X509_PREFIX).put(bytes).array();
    try {
      var verifier = Signature.getInstance("Ed25519");
      verifier.initVerify(
          KeyFactory.getInstance("Ed25519").generatePublic(new X509EncodedKeySpec(encoded)));
      verifier.update(message);
      return verifier.verify(signature);
    } catch (GeneralSecurityException notOnTheCurve) {
      return false;
    }
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof VerifyingKey key && Arrays.equals(bytes, key.bytes);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(bytes);
  }

  @JsonValue
  @Override
  public String toString() {
    return Base64.getEncoder().encodeToString(bytes);
  }
}
