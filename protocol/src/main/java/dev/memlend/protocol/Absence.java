package dev.memlend.protocol;

import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Why an agent lacks a page. See {@link Hint#SAY_WHY}. */
public enum Absence {
  /** It never had the page, or lost it too long ago to remember. */
  COLD(0),
  /** The claim had no room for it. */
  EVICTED(1),
  /** Its memory went back to the node. */
  RECLAIMED(2);

  private static final List<Absence> BY_CODE = List.of(values());

  private final byte code;

  Absence(int code) {
    this.code = (byte) code;
  }

  public byte code() {
    return code;
  }

  /**
   * Takes what is left of a miss's body. Null if the agent did not say, or is of a later release.
   */
  public static @Nullable Absence read(ByteBuffer rest) {
    int code = rest.remaining() == 1 ? rest.get() : -1;
    return code >= 0 && code < BY_CODE.size() ? BY_CODE.get(code) : null;
  }
}
