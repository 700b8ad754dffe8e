package dev.memlend.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class BucketAddressTest {
  @ParameterizedTest
  @CsvSource({"s3://data,''", "s3://data/,''", "s3://data/a,a/", "s3://data/a b/c%20+/,a b/c%20+/"})
  void aPrefixIsTakenAsWritten(String source, String prefix) {
    assertThat(BucketAddress.parse(source, "", "", false))
        .isEqualTo(new BucketAddress("data", prefix, null, null, false));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"data", "gs://data", "s3://", "s3://a@b/c", "s3://data//a", "s3://data/a/.."})
  void anyOtherSourceIsRefused(String source) {
    assertThatThrownBy(() -> BucketAddress.parse(source, null, null, false))
        .isInstanceOf(IllegalArgumentException.class);
  }

  @Test
  void anEndpointHasOneSpellingAndIsNeverQuoted() {
    assertThat(BucketAddress.parseEndpoint("HTTPS://Store.Example:443/"))
        .hasToString("https://store.example");
    for (String bad :
        List.of("store:9000", "https://user:hunter2@store", "https://store/hunter2")) {
      assertThatThrownBy(() -> BucketAddress.parseEndpoint(bad))
          .hasMessageContaining("https://HOST")
          .hasMessageNotContaining("hunter2");
    }
  }

  @Test
  void attributesSurviveACommandLine() {
    var attributes =
        Map.of("source", "s3://data/$(HOME)&a=é", "anonymous", "true", "region", "auto");

    assertThat(BucketAddress.encode(attributes)).doesNotContain("$(");
    assertThat(BucketAddress.decode(BucketAddress.encode(attributes)))
        .isEqualTo(new BucketAddress("data", "$(HOME)&a=é/", null, "auto", true));
  }
}
