package dev.memlend.protocol;

import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.SecureRandom;
import java.security.Signature;
import java.security.spec.NamedParameterSpec;

/**
 * An Ed25519 private key: the issuer's, which signs tokens, or a client's, which proves that it
 * holds one.
 */
public final class SigningKey {
  static final int SIGNATURE_BYTES = 64;

  private final KeyPair pair;

  private SigningKey(SecureRandom source) {
    try {
      var generator = KeyPairGenerator.getInstance("Ed25519");
      generator.initialize(NamedParameterSpec.ED25519, source);
      pair = generator.generateKeyPair();
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("every JDK has Ed25519", e);
    }
  }

  public static SigningKey generate() {
    return new SigningKey(new SecureRandom());
  }

  /**
   * The JDK derives a public key only while it generates a pair, so the seed poses as its
   * randomness.
   */
  static SigningKey fromSeed(byte[] seed) {
    return new SigningKey(
        new SecureRandom() {
          private static final long serialVersionUID = 1;

          @Override
          public void nextBytes(byte[] into) {
            System.arraycopy(seed, 0, into, 0, into.length);
          }
        });
  }

  public VerifyingKey verifyingKey() {
    return VerifyingKey.of(pair.getPublic());
  }

  byte[] sign(byte[] message) {
    try {
      var signer = Signature.getInstance("Ed25519");
      signer.initSign(pair.getPrivate());
      signer.update(message);
      return signer.sign();
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("cannot sign with a key that the JDK made", e);
    }
  }
}
