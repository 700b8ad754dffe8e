package dev.memlend.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class MetadataTtlTest {
  @ParameterizedTest
  @CsvSource({"0,0", "0s,0", "90s,90", "1h,3600", "1h0m0s,3600", "1h30m,5400", "7d,604800"})
  void aDurationIsTheSumOfItsParts(String text, long seconds) {
    assertThat(MetadataTtl.parse(text).seconds()).isEqualTo(seconds);
  }

  @Test
  void foreverIsLongerThanAnyDuration() {
    assertThat(MetadataTtl.parse("forever")).isEqualTo(MetadataTtl.parse("Forever"));
    assertThat(MetadataTtl.parse("999999d999999h999999m999999s").seconds())
        .isLessThan(MetadataTtl.FOREVER.seconds());
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "60", "-1h", "1.5h", "500ms", "1M", "1 h", "30m1h", "always"})
  void anythingElseIsRefusedByName(String text) {
    assertThatThrownBy(() -> MetadataTtl.parse(text)).hasMessageContaining("'" + text + "' is not");
  }
}
