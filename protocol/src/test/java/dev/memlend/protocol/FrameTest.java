package dev.memlend.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class FrameTest {
  private static final HexFormat HEX = HexFormat.of();
  private static final PageKey KEY =
      new PageKey(new FileId(0x0102030405060708L, 0x1112131415161718L), 9);
  private static final String KEY_HEX =
      "0102030405060708" + "1112131415161718" + "0000000000000009";

  private static ByteBuffer bytes(String hex) {
    return ByteBuffer.wrap(HEX.parseHex(hex));
  }

  @Test
  void aGetIsTheseBytes() throws Exception {
    String hex =
        "00000024"
            + "0003"
            + "0000"
            + "0000000000000007"
            + KEY_HEX
            + "00000018"
            + "00004028"
            + "00004010";
    var header = FrameHeader.request(Opcode.GET, 7, ValueRange.BYTES);
    var range = new ValueRange(KEY, 24, 16_424, 16_400);
    var out = ByteBuffer.allocate(FrameHeader.BYTES + ValueRange.BYTES);
    header.write(out);
    range.write(out);

    assertThat(HEX.formatHex(out.array())).isEqualTo(hex);
    var in = bytes(hex);
    assertThat(FrameHeader.read(in)).isEqualTo(header);
    assertThat(ValueRange.read(in)).isEqualTo(range);
  }

  @Test
  void aMissIsTheseBytes() {
    var out = ByteBuffer.allocate(FrameHeader.BYTES);
    FrameHeader.request(Opcode.TAKE, 7, ValueRange.BYTES).reply(Status.MISS, 0).write(out);
    assertThat(HEX.formatHex(out.array()))
        .isEqualTo("00000000" + "0004" + "0001" + "0000000000000007");
  }

  @ParameterizedTest
  @ValueSource(strings = {"00010419", "ffffffff"})
  void anOversizedBodyIsRefused(String length) {
    assertThatThrownBy(() -> FrameHeader.read(bytes(length + "00".repeat(12))))
        .isInstanceOf(MalformedException.class)
        .hasMessageContaining("exceeds");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "ffffffff0000000000000000",
        "000000100000000800000001",
        "000000007fffffff7fffffff"
      })
  void aRangeOutsideAnyValueIsRefused(String range) {
    assertThatThrownBy(() -> ValueRange.read(bytes(KEY_HEX + range)))
        .isInstanceOf(MalformedException.class);
  }

  @Test
  void everyAttributeOfAFileChangesItsId() {
    assertThat(
            List.of(
                FileId.of("a", 1, 2, 3, 4),
                FileId.of("b", 1, 2, 3, 4),
                FileId.of("a", 9, 2, 3, 4),
                FileId.of("a", 1, 9, 3, 4),
                FileId.of("a", 1, 2, 9, 4),
                FileId.of("a", 1, 2, 3, 9)))
        .doesNotHaveDuplicates();
    assertThat(FileId.of("a", 1, 2, 3, 4)).isEqualTo(FileId.of("a", 1, 2, 3, 4));
  }

  @ParameterizedTest
  @CsvSource({
    "10.0.0.1:7070,10.0.0.1,7070",
    "[::1]:80,::1,80",
    "node-a.example:0,node-a.example,0"
  })
  void endpointsReadBackAsWritten(String text, String host, int port) {
    assertThat(Endpoint.parse(text)).isEqualTo(new Endpoint(host, port)).hasToString(text);
  }
}
