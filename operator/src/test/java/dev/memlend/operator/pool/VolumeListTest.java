package dev.memlend.operator.pool;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class VolumeListTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "a,b=one,c=ns/two",
        " a , b = one , c = ns / two, ",
        "a\r\nb=one\r\nc=ns/two\r\n",
        "a b=one\tc=ns/two a",
        "a,\u00a0b=one,c=\u00a0ns/two"
      })
  void spacingMakesNoDifference(String text) {
    var named = new PodClaims("team", "label", VolumeList.parse(text));

    assertThat(named.volumes().problems()).isEmpty();
    assertThat(named.all())
        .map(ClaimRef::toString)
        .containsExactly("team/label", "team/one", "ns/two");
  }

  @ParameterizedTest
  @ValueSource(strings = {"a=", "a=One", "a=x/y/z", "a=/y", "a==y", "a=$(HOME)"})
  void aBadClaimIsNamedAndItsVolumeLeftOut(String entry) {
    var list = VolumeList.parse(entry + ",b");

    assertThat(list.claims()).containsOnlyKeys("b");
    assertThat(list.problems()).singleElement().asString().contains("'" + entry + "'");
  }

  @Test
  void theLabelIsNeededOnlyByAVolumeWithoutAClaim() {
    assertThat(new PodClaims("team", "", VolumeList.parse("a=one")).lacksAName()).isFalse();
    assertThat(new PodClaims("team", "", VolumeList.parse("a=one,b")).lacksAName()).isTrue();
    assertThat(VolumeList.parse("a=one,a=two").problems())
        .singleElement()
        .asString()
        .contains("two claims");
  }
}
