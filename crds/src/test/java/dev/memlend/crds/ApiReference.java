package dev.memlend.crds;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.apiextensions.v1.CustomResourceDefinition;
import io.fabric8.kubernetes.api.model.apiextensions.v1.JSONSchemaProps;
import java.util.List;
import java.util.stream.Collectors;

/** Writes docs/api.md from the CRDs. */
final class ApiReference {
  private final StringBuilder page = new StringBuilder();

  private ApiReference() {}

  static String of(List<CustomResourceDefinition> crds, String updateCommand) {
    var reference = new ApiReference();
    reference.page.append(
        """
        # API reference

        The resources of `%s/%s`. [Resources](resources.md) and [Warming](warming.md) show how to use them.
        A size is a number of bytes up to 1Pi, or is written like `512Mi`, `1.5Gi` or `2G`. `conditions` are Kubernetes' usual ones.

        <!-- Generated from the types in crds by: %s -->
        """
            .formatted(Api.GROUP, Api.VERSION, updateCommand));
    crds.forEach(reference::addKind);
    return reference.page.toString();
  }

  private void addKind(CustomResourceDefinition crd) {
    var schema = crd.getSpec().getVersions().getFirst().getSchema().getOpenAPIV3Schema();
    page.append(
        """

        ## %s

        %s Scope: %s.

        | Field | Type | Default | Meaning |
        | --- | --- | --- | --- |
        """
            .formatted(
                crd.getSpec().getNames().getKind(),
                schema.getDescription(),
                crd.getSpec().getScope()));
    schema.getProperties().forEach((name, part) -> addFields(name, part));
  }

  private void addFields(String path, JSONSchemaProps parent) {
    parent
        .getProperties()
        .forEach(
            (name, field) -> {
              boolean isRequired = path.startsWith("spec") && parent.getRequired().contains(name);
              String fallback =
                  field.getDefault() != null
                      ? "`" + field.getDefault().asText() + "`"
                      : isRequired ? "required" : "";
              page.append(
                  "| `%s.%s` | %s | %s | %s |\n"
                      .formatted(path, name, typeOf(field), fallback, field.getDescription()));
              assertThat(field.getDescription())
                  .as("description of %s.%s", path, name)
                  .isNotBlank();
              if (field.getItems() != null && !name.equals("conditions")) {
                addFields(path + "." + name + "[]", field.getItems().getSchema());
              }
            });
  }

  private static String typeOf(JSONSchemaProps field) {
    if (!field.getEnum().isEmpty()) {
      return field.getEnum().stream()
          .map(value -> "`" + value.asText() + "`")
          .collect(Collectors.joining(" or "));
    }
    if (field.getItems() != null) {
      return "list of " + typeOf(field.getItems().getSchema()) + "s";
    }
    return Boolean.TRUE.equals(field.getXKubernetesIntOrString()) ? "size" : field.getType();
  }
}
