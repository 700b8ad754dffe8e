package dev.memlend.client;

import dev.memlend.protocol.Secret;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReferenceArray;
import javax.crypto.AEADBadTagException;
import javax.crypto.Cipher;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;

/**
 * AES-256-GCM under a subkey of this client's own, so that clients need not agree on nonces. A
 * block's nonce is the put count and its number (u32), and its check is the GCM tag.
 *
 * <pre>head: | 0 format u8 | 1 salt, 16 bytes | 17 put count u64 |</pre>
 */
final class GcmSeal extends Seal {
  private static final byte FORMAT = 1;
  private static final int SALT_OFFSET = 1;
  private static final int SALT_BYTES = 16;
  private static final int COUNT_OFFSET = SALT_OFFSET + SALT_BYTES;
  private static final int HEAD_BYTES = COUNT_OFFSET + Long.BYTES;
  private static final int NONCE_BYTES = 12;
  private static final int TAG_BYTES = 16;
  private static final int SUBKEY_SLOTS = 1024;
  private static final ThreadLocal<Cipher> CIPHER = ThreadLocal.withInitial(GcmSeal::newCipher);

  /** The key of the client that chose a salt. */
  private final class Subkey {
    final byte[] salt;
    final SecretKeySpec key;

    Subkey(byte[] salt) {
      this.salt = salt;
      key = new SecretKeySpec(dataKey.derive("page", salt).toBytes(), "AES");
    }
  }

  private final Secret dataKey;
  private final Subkey own;
  private final AtomicLong putCount = new AtomicLong();
  private final AtomicReferenceArray<@Nullable Subkey> peers =
      new AtomicReferenceArray<>(SUBKEY_SLOTS);

  GcmSeal(Secret dataKey) {
    this(dataKey, Arrays.copyOf(Secret.generate().toBytes(), SALT_BYTES));
  }

  /** The salt must never be used twice with one data key. */
  GcmSeal(Secret dataKey, byte[] salt) {
    super(FORMAT, HEAD_BYTES, TAG_BYTES);
    this.dataKey = dataKey;
    own = new Subkey(salt);
  }

  @Override
  void writeHead(byte[] sealed) {
    ByteBuffer.wrap(sealed)
        .put(SALT_OFFSET, own.salt)
        .putLong(COUNT_OFFSET, putCount.getAndIncrement());
  }

  @Override
  void sealBlock(Page page, byte[] context, int block, int at) {
    int length = blockLength(page.length, block);
    try {
      start(Cipher.ENCRYPT_MODE, own, page.sealed, context, block)
          .doFinal(page.bytes, block * BLOCK_BYTES, length, page.sealed, at);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("AES-GCM refused a well-formed block", e);
    }
  }

  @Override
  boolean openBlock(Page page, byte[] context, int block, int at) {
    int length = blockLength(page.length, block) + TAG_BYTES;
    try {
      start(Cipher.DECRYPT_MODE, subkeyOf(page.sealed), page.sealed, context, block)
          .doFinal(page.sealed, at, length, page.bytes, block * BLOCK_BYTES);
      return true;
    } catch (AEADBadTagException e) {
      return false;
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("AES-GCM refused a well-formed block", e);
    }
  }

  private static Cipher start(int mode, Subkey subkey, byte[] head, byte[] context, int block)
      throws GeneralSecurityException {
    byte[] nonce =
        ByteBuffer.allocate(NONCE_BYTES).put(head, COUNT_OFFSET, Long.BYTES).putInt(block).array();
    var cipher = CIPHER.get();
    cipher.init(mode, subkey.key, new GCMParameterSpec(TAG_BYTES * Byte.SIZE, nonce));
    cipher.updateAAD(context);
    return cipher;
  }

  /** Salts are random, so their first bytes pick a slot. A collision costs one HMAC. */
  private Subkey subkeyOf(byte[] head) {
    int slot = ByteBuffer.wrap(head).getInt(SALT_OFFSET) & (SUBKEY_SLOTS - 1);
    var subkey = peers.get(slot);
    if (subkey == null
        || !Arrays.equals(subkey.salt, 0, SALT_BYTES, head, SALT_OFFSET, COUNT_OFFSET)) {
      subkey = new Subkey(Arrays.copyOfRange(head, SALT_OFFSET, COUNT_OFFSET));
      peers.set(slot, subkey);
    }
    return subkey;
  }

  private static Cipher newCipher() {
    try {
      return Cipher.getInstance("AES/GCM/NoPadding");
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("every JDK has AES-GCM", e);
    }
  }
}
