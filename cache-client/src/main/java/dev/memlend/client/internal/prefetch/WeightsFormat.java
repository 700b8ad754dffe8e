package dev.memlend.client.internal.prefetch;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Knows model weights by their first bytes: a Hugging Face cache names its files by hash. */
final class WeightsFormat {
  private static final ByteBuffer GGUF = ByteBuffer.wrap("GGUF".getBytes(US_ASCII));

  private WeightsFormat() {}

  /** A safetensors file starts with the length of a JSON object, u64, and then that object. */
  static boolean matches(ByteBuffer firstPage, long fileBytes) {
    long headerBytes = firstPage.order(ByteOrder.LITTLE_ENDIAN).getLong(0);
    return firstPage.slice(0, GGUF.capacity()).equals(GGUF)
        || (headerBytes > 0 && headerBytes < fileBytes && firstPage.get(Long.BYTES) == '{');
  }
}
