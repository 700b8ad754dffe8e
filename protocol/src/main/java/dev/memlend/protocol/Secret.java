package dev.memlend.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.annotation.JsonCreator;
import com.fasterxml.jackson.annotation.JsonValue;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.SecureRandom;
import java.util.Arrays;
import java.util.Base64;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;

/** 32 secret bytes from which others are derived. Printing one shows nothing. */
public final class Secret {
  private static final int BYTES = 32;

  private final byte[] bytes;

  private Secret(byte[] bytes) {
    if (bytes.length != BYTES) {
      throw new IllegalArgumentException("a secret takes " + BYTES + " bytes, got " + bytes.length);
    }
    this.bytes = bytes;
  }

  public static Secret generate() {
    byte[] bytes = new byte[BYTES];
    new SecureRandom().nextBytes(bytes);
    return new Secret(bytes);
  }

  /** Condenses key material of any length, such as a key file's content. */
  public static Secret fromMaterial(byte[] material) {
    return new Secret(hmac("memlend key material".getBytes(UTF_8), material));
  }

  @JsonCreator
  public static Secret fromBase64(String text) {
    return new Secret(Base64.getDecoder().decode(text));
  }

  /** A secret that tells nothing of this one, or of one derived for another purpose or subject. */
  public Secret derive(String purpose, byte[] subject) {
    byte[] label = purpose.getBytes(UTF_8);
    return new Secret(
        hmac(
            bytes,
            ByteBuffer.allocate(label.length + 1 + subject.length)
                .put(label)
                .put((byte) 0)
                .put(subject)
                .array()));
  }

  /** The key with which the holder of this root secret signs tokens. */
  public SigningKey issuerKey() {
    return SigningKey.fromSeed(derive("issuer", new byte[0]).bytes);
  }

  /** The key under which a claim's pages are encrypted. */
  public Secret dataKey(ClaimId claim) {
    return derive("data", claim.toString().getBytes(UTF_8));
  }

  /**
   * The key of one dataset's pages in a claim. It opens no other, and the claim's key not these.
   */
  public Secret datasetKey(ClaimId claim, String dataset) {
    return derive("dataset", (claim + "/" + dataset).getBytes(UTF_8));
  }

  public byte[] toBytes() {
    return bytes.clone();
  }

  @JsonValue
  public String toBase64() {
    return Base64.getEncoder().encodeToString(bytes);
  }

  private static byte[] hmac(byte[] key, byte[] message) {
    try {
      var mac = Mac.getInstance("HmacSHA256");
      mac.init(new SecretKeySpec(key, "HmacSHA256"));
      return mac.doFinal(message);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("every JDK has HmacSHA256", e);
    }
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Secret secret && MessageDigest.isEqual(bytes, secret.bytes);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(bytes);
  }

  @Override
  public String toString() {
    return "(secret)";
  }
}
