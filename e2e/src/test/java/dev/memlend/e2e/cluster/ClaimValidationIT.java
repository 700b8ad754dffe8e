package dev.memlend.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The API server refuses a bad claim, and its message names the field. */
class ClaimValidationIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          {size: 0}                   | spec.size
          {size: 0Gi}                 | spec.size
          {size: -1Gi}                | spec.size
          {size: 8GB}                 | spec.size
          {size: 512m}                | spec.size
          {priority: 4}               | spec.size
          {size: 1Gi, minSize: 2Gi}   | spec.minSize
          {size: 1G, minSize: 1Gi}    | spec.minSize
          {size: 1Gi, priority: 9}    | spec.priority
          {size: 1Gi, priority: 0}    | spec.priority
          {size: 1Gi, mode: Private}  | spec.mode
          {size: 1Gi, localCache: 1K} | spec.localCache
          {size: 1Gi, bypass: Always} | spec.bypass
          {size: 1Gi, revision: 2}    | spec.revision
          {size: 1Gi, sharedWith: [Team_A]} | spec.sharedWith[0]
          {size: 1Gi, sharedWith: [a], encryption: false} | spec.sharedWith
          """)
  void refusesABadClaim(String spec, String field) {
    var result = new Claim(sandbox, "bad", spec).tryApply();

    assertThat(result.exitCode()).isNotZero();
    assertThat(result.err()).contains(field + ":");
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource({"8gi, 8Gi", "8 GB, 8Gi", "1.5TiB, 1.5Ti", "512mb, 512Mi"})
  void suggestsTheSizeThatWasMeant(String typed, String meant) {
    assertThat(new Claim(sandbox, "bad", "{size: " + typed + "}").tryApply().err())
        .contains("did you mean " + meant + "?");
  }

  @ParameterizedTest(name = "{0}")
  @ValueSource(strings = {"{size: 0.5Gi}", "{size: 134217728, minSize: 128Mi, priority: 8}"})
  void grantsAGoodOne(String spec) {
    var claim = new Claim(sandbox, "good", spec).apply();

    assertThat(claim.grants()).isNotEmpty();
    claim.delete();
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          {size: 64Mi}                | Auto
          {size: 64Mi, bypass: Auto}  | Auto
          {size: 64Mi, bypass: Never} | Never
          """)
  void bypassIsAutoUnlessSet(String spec, String stored) {
    var claim = Claim.verbatim(sandbox, "routed", spec).apply();

    assertThat(claim.storedBypass()).isEqualTo(stored);
    claim.delete();
  }
}
