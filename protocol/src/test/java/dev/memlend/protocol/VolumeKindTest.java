package dev.memlend.protocol;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HexFormat;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class VolumeKindTest {
  @ParameterizedTest
  @CsvSource({
    "ef53, LOCAL, 0, 2000",
    "ef53, LOCAL, 1500, 500",
    "9123683e, LOCAL, 2000, 0",
    "ef53, LOCAL, -9000, 2000",
    "6969, NETWORK, 30000, 2000",
    "6969, NETWORK, 61500, 500",
    "6969, NETWORK, 62000, 0",
    "65735546, UNKNOWN, 30000, 2000"
  })
  void aFileSettlesByItsAgeOrByBeingWatched(
      String magic, VolumeKind kind, long ageMillis, long waitMillis) {
    assertThat(VolumeKind.of(HexFormat.fromHexDigits(magic))).isEqualTo(kind);
    assertThat(kind.nanosUntilSettled(ageMillis * 1_000_000)).isEqualTo(waitMillis * 1_000_000);
  }
}
