package dev.memlend.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.SecureRandom;

/**
 * 128 bits that stand for one version of one file. A rewrite yields a new id, so versions never
 * mix.
 */
public record FileId(long high, long low) {
  private static final SecureRandom RANDOM = new SecureRandom();

  /** The same on every client of the volume, and telling an agent nothing about the file. */
  public static FileId of(String volume, long inode, long size, long mtimeNanos, long ctimeNanos) {
    var digest = sha256();
    digest.update(
        ByteBuffer.allocate(32)
            .putLong(inode)
            .putLong(size)
            .putLong(mtimeNanos)
            .putLong(ctimeNanos)
            .flip());
    var hash = ByteBuffer.wrap(digest.digest(volume.getBytes(UTF_8)));
    return new FileId(hash.getLong(), hash.getLong());
  }

  /** An id that no other client will ever ask for. */
  public static FileId unique() {
    return new FileId(RANDOM.nextLong(), RANDOM.nextLong());
  }

  private static MessageDigest sha256() {
    try {
      return MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every JDK has SHA-256", e);
    }
  }
}
