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

  public void write(ByteBuffer out) {
    out.putLong(file.high()).putLong(file.low()).putLong(index);
  }
}
