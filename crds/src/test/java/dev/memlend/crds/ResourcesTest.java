package dev.memlend.crds;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ResourcesTest {
  private final KubernetesSerialization json = new KubernetesSerialization();

  @ParameterizedTest
  @CsvSource({"1, 1", "67108864, 1", "67108865, 2", "1.5Gi, 24", "2G, 30", "1Pi, 16777216"})
  void aSizeIsRoundedUpToSlabs(String size, int slabs) {
    var claim = json.unmarshal("spec: {size: " + size + ", newerField: 1}", CacheClaim.class);
    assertThat(Sizes.slabsToHold(claim.getSpec().size())).isEqualTo(slabs);
  }

  @ParameterizedTest
  @CsvSource({"0, 0", "1000, 1000", "1024, 1Ki", "1610612736, 1536Mi", "8589934592, 8Gi"})
  void bytesAreShownInTheLargestExactUnit(long bytes, String text) {
    assertThat(Sizes.ofBytes(bytes)).hasToString(text);
  }

  @Test
  void aClaimStoredByAnOlderReleaseHasNoSingleWriterAndNoRevision() {
    ClaimSpec stored = json.unmarshal("spec: {size: 1Gi}", CacheClaim.class).getSpec();
    assertThat(stored.singleWriter()).isFalse();
    assertThat(stored.revisionOrEmpty()).isEmpty();
    assertThat(json.asJson(stored)).doesNotContain("revision");
  }

  @Test
  void aClaimStoredByAnOlderReleaseBypassesSlowAgents() {
    assertThat(json.unmarshal("spec: {size: 1Gi}", CacheClaim.class).getSpec().bypass())
        .isEqualTo(ClaimSpec.Bypass.AUTO);
    assertThat(json.unmarshal("spec: {bypass: Never}", CacheClaim.class).getSpec().bypass())
        .isEqualTo(ClaimSpec.Bypass.NEVER);
  }

  @Test
  void aChoiceThatOnlyALaterReleaseKnowsIsTheDefault() {
    var claim =
        json.unmarshal(
                "spec: {mode: New, writePolicy: New, admission: New, bypass: New}",
                CacheClaim.class)
            .getSpec();
    assertThat(List.of(claim.mode(), claim.writePolicy(), claim.admission(), claim.bypass()))
        .hasToString("[SHARED, WRITE_THROUGH, ALWAYS, AUTO]");
    assertThat(json.unmarshal("status: {pressure: New}", MemoryDonor.class).getStatus().pressure())
        .isEqualTo(DonorStatus.Pressure.NONE);
  }

  @Test
  void aDonorWithoutGrantsHasAnEmptyList() {
    assertThat(json.unmarshal("metadata: {name: a}", MemoryDonor.class).getSpec().grants())
        .isEmpty();
    assertThat(json.unmarshal("spec: {paused: true}", MemoryDonor.class).getSpec())
        .isEqualTo(new DonorSpec(true, null, null, List.of(), List.of()));
  }

  @Test
  void theTransitionTimeMovesOnlyWhenReadyFlips() {
    var first = List.of(new Readiness(true, "A", "a").toCondition(List.of(), 1, Instant.EPOCH));
    var later = Instant.ofEpochMilli(60_500);
    assertThat(new Readiness(true, "B", "b").toCondition(first, 2, later).getLastTransitionTime())
        .isEqualTo("1970-01-01T00:00:00Z");
    assertThat(new Readiness(false, "B", "b").toCondition(first, 2, later).getLastTransitionTime())
        .isEqualTo("1970-01-01T00:01:00Z");
  }
}
