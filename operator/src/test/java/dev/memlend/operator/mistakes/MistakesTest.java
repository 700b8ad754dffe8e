package dev.memlend.operator.mistakes;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class MistakesTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      Deployment | {metadata: {labels: {memlend.dev/claim: a}}}                                     | LabelMisplaced | spec.template.metadata.labels
      CronJob    | {metadata: {labels: {memlend.dev/claim: a}}}                                     | LabelMisplaced | spec.jobTemplate.spec.template
      Pod        | {metadata: {annotations: {memlend.dev/claim: a}}}                                | LabelMisplaced | is an annotation
      Job        | {spec: {template: {metadata: {labels: {memlend.dev/cache: a}}}}}                 | LabelMisspelt  | memlend.dev/cache
      Pod        | {metadata: {labels: {memlend.io/claim: a}}}                                      | LabelMisspelt  | memlend.io/claim
      Pod        | {metadata: {labels: {Memlnd.dev/Claim: a}}}                                      | LabelMisspelt  | Memlnd.dev/Claim
      Pod        | {metadata: {labels: {memlend-claim: a}}}                                         | LabelMisspelt  | memlend-claim
      """)
  void aLabelThatDoesNothingIsNamed(String kind, String object, String reason, String words) {
    assertThat(Mistakes.inLabels(kind, yaml(object)))
        .singleElement()
        .satisfies(
            mistake -> {
              assertThat(mistake.reason()).isEqualTo(reason);
              assertThat(mistake.sentences()).contains(words);
            });
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "{metadata: {labels: {memlend.dev/claim: a}}, spec: {template: {metadata: {labels: {memlend.dev/claim: a}}}}}",
        "{metadata: {labels: {memlock-limit: a, memcached.io/cache: a, app: memlend, memlend.dev/warmup: w}}}",
        "{spec: 3}"
      })
  void othersAreLeftAlone(String object) {
    assertThat(Mistakes.inLabels("Job", yaml(object))).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"8, 8Gi", "'\"512\"', 512Mi", "134217728, ", "8Gi, ", "0, "})
  void aSizeOfAFewBytesLacksItsUnit(String size, String meant) {
    var found = Mistakes.inClaimSpec(yaml("{size: " + size + "}"));

    assertThat(found)
        .map(Mistake::fix)
        .isEqualTo(meant == null ? List.of() : List.of("Give it a unit, such as " + meant + "."));
  }

  private static JsonNode yaml(String text) {
    return new KubernetesSerialization().unmarshal("root: " + text, JsonNode.class).get("root");
  }
}
