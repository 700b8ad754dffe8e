package dev.memlend.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SizeConverterTest {
  private final SizeConverter converter = new SizeConverter();

  @ParameterizedTest
  @CsvSource({
    "0, 0",
    "4096, 4096",
    "64Ki, 65536",
    "512Mi, 536870912",
    "1.5Gi, 1610612736",
    ".5Gi, 536870912",
    "0.1Ki, 103",
    "1Ti, 1099511627776",
    "500k, 500000",
    "2G, 2000000000",
    "' 2G ', 2000000000"
  })
  void readsKubernetesQuantities(String text, long bytes) {
    assertThat(converter.convert(text)).isEqualTo(bytes);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          512m    | means thousandths of a byte; did you mean 512Mi?
          8GB     | did you mean 8Gi?
          8GiB    | did you mean 8Gi?
          2g      | did you mean 2Gi?
          2 Gi    | did you mean 2Gi?
          64K     | did you mean 64Ki?
          1.5     | has no unit
          3slabs  | has an unknown unit
          -1Gi    | is not a size
          1,5Gi   | is not a size
          Gi      | is not a size
          ''      | is not a size
          9000Pi  | is too large
          """)
  void namesASlip(String text, String reason) {
    assertThatThrownBy(() -> converter.convert(text))
        .hasMessageStartingWith("'" + text + "' ")
        .hasMessageContaining(reason);
  }
}
