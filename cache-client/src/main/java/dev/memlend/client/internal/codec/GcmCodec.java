package dev.memlend.client.internal.codec;

import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.ScratchPool;
import dev.memlend.protocol.Secret;
import java.lang.foreign.MemorySegment;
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
final class GcmCodec extends PageCodec {
  private static final byte FORMAT = 1;
  private static final int SALT_BYTES = 16;
  private static final int HEAD_BYTES = 1 + SALT_BYTES + Long.BYTES;
  private static final int NONCE_BYTES = 12;
  private static final int TAG_BYTES = 16;
  private static final int SUBKEY_SLOTS = 1024;
  private static final ScratchPool<Workspace> WORKSPACES = new ScratchPool<>(Workspace::new);

  /**
   * A cipher and room for a block. The JDK's GCM is four times as fast on the heap, and a block at
   * a time stays in the processor's cache while it is copied there and back.
   */
  private static final class Workspace {
    final byte[] plain = new byte[BLOCK_BYTES];
    final MemorySegment plainMemory = MemorySegment.ofArray(plain);
    final byte[] encoded = new byte[BLOCK_BYTES + TAG_BYTES];
    final ByteBuffer context = ByteBuffer.allocate(CONTEXT_BYTES);
    final ByteBuffer nonce = ByteBuffer.allocate(NONCE_BYTES);
    private final Cipher cipher;

    Workspace() {
      try {
        cipher = Cipher.getInstance("AES/GCM/NoPadding");
      } catch (GeneralSecurityException e) {
        throw new IllegalStateException("every JDK has AES-GCM", e);
      }
    }

    void begin(PageRange range, long putCount) {
      writeContext(range, context.clear());
      nonce.putLong(0, putCount);
    }

    /** False if the tag is wrong. */
    boolean run(int mode, Subkey subkey, int block, byte[] in, int length, byte[] out) {
      nonce.putInt(Long.BYTES, block);
      try {
        cipher.init(mode, subkey.key, new GCMParameterSpec(TAG_BYTES * Byte.SIZE, nonce.array()));
        cipher.updateAAD(context.array());
        cipher.doFinal(in, 0, length, out, 0);
        return true;
      } catch (AEADBadTagException e) {
        return false;
      } catch (GeneralSecurityException e) {
        throw new IllegalStateException("AES-GCM refused a well-formed block", e);
      }
    }
  }

  /** The key of the client that chose a salt. */
  private record Subkey(long saltHigh, long saltLow, SecretKeySpec key) {}

  private final Secret dataKey;
  private final Subkey own;
  private final AtomicLong putCount = new AtomicLong();
  private final AtomicReferenceArray<@Nullable Subkey> peers =
      new AtomicReferenceArray<>(SUBKEY_SLOTS);

  GcmCodec(Secret dataKey) {
    this(dataKey, Arrays.copyOf(Secret.generate().toBytes(), SALT_BYTES));
  }

  /** The salt must never be used twice with one data key. */
  GcmCodec(Secret dataKey, byte[] salt) {
    super(FORMAT, HEAD_BYTES, TAG_BYTES);
    this.dataKey = dataKey;
    var halves = ByteBuffer.wrap(salt);
    own = derive(halves.getLong(), halves.getLong());
  }

  @Override
  void encodeBlocks(PageRange page, ByteBuffer out) {
    long count = putCount.getAndIncrement();
    out.putLong(own.saltHigh).putLong(own.saltLow).putLong(count);
    var work = WORKSPACES.take();
    work.begin(page, count);
    for (int block = 0; block < blocksTo(page.pageLength()); block++) {
      int length = blockLength(page.pageLength(), block);
      long from = page.offset() + (long) block * BLOCK_BYTES;
      MemorySegment.copy(page.memory(), from, work.plainMemory, 0, length);
      work.run(Cipher.ENCRYPT_MODE, own, block, work.plain, length, work.encoded);
      out.put(work.encoded, 0, length + TAG_BYTES);
    }
    WORKSPACES.giveBack(work);
  }

  @Override
  boolean decodeBlocks(PageRange range, ByteBuffer value) {
    var work = WORKSPACES.take();
    boolean valid = decodeBlocks(range, value, work);
    WORKSPACES.giveBack(work);
    return valid;
  }

  private boolean decodeBlocks(PageRange range, ByteBuffer value, Workspace work) {
    var subkey = subkeyOf(value.getLong(), value.getLong());
    work.begin(range, value.getLong());
    for (int block = range.from() / BLOCK_BYTES; block < blocksTo(range.to()); block++) {
      int length = blockLength(range.pageLength(), block) + TAG_BYTES;
      value.get(work.encoded, 0, length);
      if (!work.run(Cipher.DECRYPT_MODE, subkey, block, work.encoded, length, work.plain)) {
        return false;
      }
      deliver(range, block, work.plainMemory, 0);
    }
    return true;
  }

  /** Salts are random, so their bits pick a slot. A collision costs one HMAC. */
  private Subkey subkeyOf(long saltHigh, long saltLow) {
    int slot = (int) saltHigh & (SUBKEY_SLOTS - 1);
    var subkey = peers.get(slot);
    if (subkey == null || subkey.saltHigh != saltHigh || subkey.saltLow != saltLow) {
      subkey = derive(saltHigh, saltLow);
      peers.set(slot, subkey);
    }
    return subkey;
  }

  private Subkey derive(long saltHigh, long saltLow) {
    byte[] salt = ByteBuffer.allocate(SALT_BYTES).putLong(saltHigh).putLong(saltLow).array();
    return new Subkey(
        saltHigh, saltLow, new SecretKeySpec(dataKey.derive("page", salt).toBytes(), "AES"));
  }
}
