package dev.memlend.protocol;

import java.nio.ByteBuffer;

/**
 * One page of one version of a file, within a claim. A key's bytes never change.
 *
 * <pre>| 0 file id, 16 bytes | 16 index i64 |</pre>
 */
public record PageKey(FileId file, long index) {
  public static final int BYTES = 24;

  /** The file bytes in a page. Only a file's last page is shorter. */
  public static final int PAGE_BYTES = 64 * 1024;

  public PageKey {
    if (index < 0) {
      throw new IllegalArgumentException("page index must be >= 0, got " + index);
    }
  }

  public static PageKey read(ByteBuffer in) {
    return new PageKey(new FileId(in.getLong(), in.getLong()), in.getLong());
  }

  /** 64 well-mixed bits, for tables in which a collision does no harm. */
  public long hash(long seed) {
    return mix(mix(mix(seed + file.high()) + file.low()) + index);
  }

  /** The finalizer of SplitMix64. */
  public static long mix(long value) {
    long x = (value ^ (value >>> 30)) * 0xbf58476d1ce4e5b9L;
    x = (x ^ (x >>> 27)) * 0x94d049bb133111ebL;
    return x ^ (x >>> 31);
  }

  public void write(ByteBuffer out) {
    out.putLong(file.high()).putLong(file.low()).putLong(index);
  }
}
