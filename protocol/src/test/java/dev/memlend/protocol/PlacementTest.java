package dev.memlend.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

class PlacementTest {
  private static final String TOKEN = "AQ" + "A".repeat(160) + "==";
  private static final String KEY = "B".repeat(42) + "A=";
  private static final String DOCUMENT =
      """
      {"version":1,"revision":"r7","volumes":{"data":"pv:1234"},"claim":{"token":"%s","dataKey":"%s",\
      "mode":"Exclusive","encryption":true,"agents":[{"name":"node1","endpoint":"10.0.0.1:7070","weight":3}],\
      "admission":"SecondRead"}}"""
          .formatted(TOKEN, KEY);

  private static Placement parse(String json) throws MalformedException {
    return Placement.fromJson(json.getBytes(UTF_8));
  }

  @Test
  void claimFromAnOlderOperatorAdmitsAlways() throws MalformedException {
    assertThat(parse(DOCUMENT).claim().admission()).isEqualTo(Placement.Admission.SECOND_READ);
    assertThat(parse(DOCUMENT.replace(",\"admission\":\"SecondRead\"", "")).claim().admission())
        .isEqualTo(Placement.Admission.ALWAYS);
  }

  @Test
  void bypassIsAutoUnlessTheDocumentSaysNever() throws MalformedException {
    assertThat(parse(DOCUMENT).claim().bypass()).isEqualTo(Placement.Bypass.AUTO);
    assertThat(parse(withBypass("Auto"))).isEqualTo(parse(DOCUMENT));
    assertThat(parse(withBypass("Never")).claim().bypass()).isEqualTo(Placement.Bypass.NEVER);
  }

  @Test
  void aClaimThatNeverBypassesIsThisText() throws MalformedException {
    var auto = parse(DOCUMENT);
    var never = auto.claim().withBypass(Placement.Bypass.NEVER);
    assertThat(new String(new Placement(1, "r7", auto.volumes(), never).toJson(), UTF_8))
        .isEqualTo(withBypass("Never"));
    assertThat(never.withAdmission(Placement.Admission.SECOND_READ)).isEqualTo(never);
  }

  private static String withBypass(String value) {
    return DOCUMENT.replace("\"SecondRead\"", "\"SecondRead\",\"bypass\":\"" + value + "\"");
  }

  @Test
  void theDocumentIsThisText() throws Exception {
    var placement = parse(DOCUMENT);
    assertThat(placement.claim().mode()).isEqualTo(Placement.Mode.EXCLUSIVE);
    assertThat(placement.claim().agents())
        .containsExactly(new Placement.Agent("node1", new Endpoint("10.0.0.1", 7070), 3));
    assertThat(new String(placement.toJson(), UTF_8)).isEqualTo(DOCUMENT);
    assertThat(placement.toString()).doesNotContain(KEY);
  }

  @Test
  void anOlderOperatorGivesNoDataRevisionAndNoSingleWriter() throws Exception {
    var placement = parse(DOCUMENT);
    assertThat(placement.dataRevision()).isEmpty();
    assertThat(placement.singleWriters()).isEmpty();
    assertThat(placement).isEqualTo(new Placement(1, "r7", placement.volumes(), placement.claim()));
  }

  @Test
  void theDataRevisionAndSingleWritersAreThisText() throws Exception {
    var placement = new Placement(1, "r7", Map.of(), null, "v\"2\" é", Set.of("wal", "data"));
    assertThat(new String(placement.toJson(), UTF_8))
        .isEqualTo(
            """
            {"version":1,"revision":"r7","volumes":{},"dataRevision":"v\\"2\\" é",\
            "singleWriters":["data","wal"]}""");
    assertThat(Placement.fromJson(placement.toJson())).isEqualTo(placement);
  }

  @Test
  void singleWritersThatAreNotNamesAreRefused() {
    assertThatThrownBy(
            () -> parse(DOCUMENT.replace("\"claim\":", "\"singleWriters\":[true],\"claim\":")))
        .isInstanceOf(MalformedException.class)
        .hasMessageContaining("singleWriters");
  }

  @Test
  void fieldsFromALaterReleaseAreSkipped() throws Exception {
    assertThat(parse(DOCUMENT.replace("\"mode\"", "\"later\":[1],\"mode\"")))
        .isEqualTo(parse(DOCUMENT));
  }

  @Test
  void aDocumentThatDoesNotSayWhetherToEncryptIsRefused() {
    assertThatThrownBy(() -> parse(DOCUMENT.replace("\"encryption\":true,", "")))
        .isInstanceOf(MalformedException.class)
        .hasMessageContaining("encryption");
  }

  @Test
  void anotherVersionIsRefusedByName() {
    assertThatThrownBy(() -> parse(DOCUMENT.replace("\"version\":1", "\"version\":2")))
        .hasMessageContaining("version 2");
  }

  @Test
  void theRequestIsThisText() throws Exception {
    var request = new PlacementRequest(VerifyingKey.parse(KEY), "r7");
    assertThat(new String(request.toJson(), UTF_8))
        .isEqualTo("{\"holder\":\"" + KEY + "\",\"knownRevision\":\"r7\"}");
    assertThat(PlacementRequest.fromJson(request.toJson())).isEqualTo(request);
  }
}
