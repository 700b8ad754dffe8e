package dev.memlend.crds;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.databind.JsonNode;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.crdv2.generator.CRDGenerator;
import io.fabric8.crdv2.generator.CRDPostProcessor;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.apiextensions.v1.CustomResourceDefinition;
import io.fabric8.kubernetes.api.model.apiextensions.v1.JSONSchemaProps;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.FieldSource;

/**
 * Generates the CRDs and their reference. It compares them, or with {@code -Dcrds.update} rewrites
 * them.
 */
class GeneratedCrdsTest {
  private static final Path TEMPLATES = Path.of("../charts/memlend/templates/crds");
  private static final String UPDATE = "mvn -pl crds test -Dcrds.update";
  static final List<Class<? extends HasMetadata>> TYPES =
      List.of(CacheClaim.class, CacheWarmup.class, CacheQuota.class, MemoryDonor.class);

  @ParameterizedTest
  @FieldSource("TYPES")
  void theChartHoldsWhatTheTypesGenerate(Class<? extends HasMetadata> type, @TempDir Path scratch)
      throws IOException {
    String generated =
        "# Generated from %s.java by: %s\n".formatted(type.getSimpleName(), UPDATE)
            + generate(type, scratch).replaceFirst("^#.*\n", "");
    compareOrRewrite(TEMPLATES.resolve(HasMetadata.getPlural(type) + ".yaml"), generated);
  }

  @Test
  void theManualHoldsWhatTheTypesGenerate(@TempDir Path scratch) throws IOException {
    var crds = new ArrayList<CustomResourceDefinition>();
    for (var type : TYPES) {
      crds.add(
          new KubernetesSerialization()
              .unmarshal(generate(type, scratch), CustomResourceDefinition.class));
    }
    compareOrRewrite(Path.of("../docs/api.md"), ApiReference.of(crds, UPDATE));
  }

  private static void compareOrRewrite(Path shipped, String generated) throws IOException {
    if (System.getProperty("crds.update") != null) {
      Files.writeString(shipped, generated);
    }
    assertThat(shipped).as("stale; run: " + UPDATE).hasContent(generated);
  }

  private static String generate(Class<? extends HasMetadata> type, Path scratch)
      throws IOException {
    new CRDGenerator()
        .customResourceClasses(List.of(type))
        .withMinQuotes(true)
        .withPostProcessor(
            new CRDPostProcessor() {
              @Override
              public HasMetadata process(HasMetadata crd, String version) {
                finish((CustomResourceDefinition) crd, type);
                return crd;
              }
            })
        .inOutputDir(scratch.toFile())
        .generate();
    return Files.readString(scratch.resolve(HasMetadata.getFullResourceName(type) + "-v1.yml"));
  }

  private static void finish(CustomResourceDefinition crd, Class<?> type) {
    // Without it, uninstalling the chart would delete every claim.
    crd.getMetadata().setAnnotations(Map.of("helm.sh/resource-policy", "keep"));
    var version = crd.getSpec().getVersions().getFirst();
    version
        .getSchema()
        .getOpenAPIV3Schema()
        .setDescription(type.getAnnotation(JsonClassDescription.class).value());
    dropRepeatedRules(version.getSchema().getOpenAPIV3Schema());
    if (type == CacheWarmup.class) {
      // No annotation reaches a list's items, and the API server refuses rules on unbounded text.
      var spec = version.getSchema().getOpenAPIV3Schema().getProperties().get("spec");
      spec.getProperties().get("paths").getItems().getSchema().setMaxLength(1024L);
      // With no Ready condition, Helm and Flux would take a new warm-up for done.
      version
          .getSchema()
          .getOpenAPIV3Schema()
          .getProperties()
          .get("status")
          .setDefault(
              new KubernetesSerialization()
                  .unmarshal(
                      """
              conditions:
                - {type: Ready, status: Unknown, reason: %s, message: The operator has not seen it yet.,
                   lastTransitionTime: "1970-01-01T00:00:00Z"}
              """
                          .formatted(WarmupStatus.PENDING),
                      JsonNode.class));
    }
    // The API server drops a priority of 0, and Argo CD would never be in sync.
    version.getAdditionalPrinterColumns().stream()
        .filter(column -> column.getPriority() == 0)
        .forEach(column -> column.setPriority(null));
    // The generator sorts columns by their path.
    List<String> declared =
        Stream.of(type.getAnnotationsByType(AdditionalPrinterColumn.class))
            .map(AdditionalPrinterColumn::name)
            .toList();
    version
        .getAdditionalPrinterColumns()
        .sort(Comparator.comparingInt(column -> declared.indexOf(column.getName())));
  }

  /** The generator finds a record component's rules twice: on the field and on the accessor. */
  private static void dropRepeatedRules(JSONSchemaProps schema) {
    schema.setXKubernetesValidations(
        schema.getXKubernetesValidations().stream().distinct().toList());
    schema.getProperties().values().forEach(GeneratedCrdsTest::dropRepeatedRules);
  }
}
