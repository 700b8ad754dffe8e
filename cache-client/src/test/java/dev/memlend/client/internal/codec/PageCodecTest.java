package dev.memlend.client.internal.codec;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.internal.PageRange;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Secret;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;

/** The literals were computed from {@code docs/protocol.md} by a separate implementation. */
class PageCodecTest {
  private static final Secret DATA_KEY = Secret.fromBase64("A".repeat(43) + "=");
  private static final byte[] SALT = "0123456789abcdef".getBytes(UTF_8);

  private static final PageKey KEY = new PageKey(new FileId(1, 2), 3);

  @Test
  void encryptedLayoutIsPinned() {
    var codec = new GcmCodec(DATA_KEY, SALT);
    assertThat(encoded(codec, 0))
        .isEqualTo(
            "01"
                + "30313233343536373839616263646566"
                + "0000000000000000"
                + "6d148f0261"
                + "b6c8582e1603d0b794082ccbaabd7056");
    assertThat(encoded(codec, PageCodec.BLOCK_BYTES))
        .startsWith("01" + "30313233343536373839616263646566" + "0000000000000001")
        .hasSize(2 * (25 + PageCodec.BLOCK_BYTES + 16 + 5 + 16))
        .endsWith("f013b1fd5844acce54670e3158eb1bf219c70b74ae");
  }

  @Test
  void plainLayoutIsPinned() {
    assertThat(encoded(new CrcCodec(), 0)).isEqualTo("02" + "68656c6c6f" + "5e008efa");
    assertThat(encoded(new CrcCodec(), PageCodec.BLOCK_BYTES)).endsWith("68656c6c6f" + "ab302ed1");
  }

  @Test
  void twoClientsNeverShareAKeystream() {
    assertThat(encoded(new GcmCodec(DATA_KEY), 0).substring(50))
        .isNotEqualTo(encoded(new GcmCodec(DATA_KEY), 0).substring(50));
  }

  @Test
  void onlyTheClaimsKeyDecodesAPage() {
    byte[] value = HexFormat.of().parseHex(encoded(new GcmCodec(DATA_KEY), 0));
    byte[] decoded = new byte[5];
    var range = PageRange.whole(KEY, 5, MemorySegment.ofArray(decoded), 0);
    assertThat(new GcmCodec(Secret.generate()).decode(range, ByteBuffer.wrap(value))).isFalse();
    assertThat(decoded).containsOnly(0);
    assertThat(new GcmCodec(DATA_KEY).decode(range, ByteBuffer.wrap(value))).isTrue();
    assertThat(decoded).asString(UTF_8).isEqualTo("hello");
  }

  /** Encodes "hello", after some zeros, as page 3 of file (1, 2). */
  private static String encoded(PageCodec codec, int zeros) {
    byte[] page = ("\0".repeat(zeros) + "hello").getBytes(UTF_8);
    var value = ByteBuffer.allocate(2 * PageCodec.BLOCK_BYTES);
    codec.encode(PageRange.whole(KEY, page.length, MemorySegment.ofArray(page), 0), value);
    return HexFormat.of().formatHex(value.array(), 0, value.position());
  }
}
