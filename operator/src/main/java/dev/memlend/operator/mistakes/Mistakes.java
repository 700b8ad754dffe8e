package dev.memlend.operator.mistakes;

import com.fasterxml.jackson.databind.JsonNode;
import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import dev.memlend.operator.pool.ClaimRef;
import dev.memlend.operator.pool.PodClaims;
import dev.memlend.operator.pool.VolumeList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Judges resources, which may not have been validated yet. Pure. */
public final class Mistakes {
  private static final Pattern NEAR_MISS =
      Pattern.compile("(?i)meml[end]{2,4}([.][a-z]+)?[/._-].*");
  private static final Set<String> KNOWN_LABELS = Set.of(Api.WARMUP_LABEL, Api.MISLABELLED_LABEL);
  private static final Pattern UNDER_A_MILLION = Pattern.compile("[1-9][0-9]{0,5}([.][0-9]+)?");

  private Mistakes() {}

  /** The metadata that a pod has, or that a workload's pods will have. */
  public static JsonNode podMetadataOf(String kind, JsonNode object) {
    return object.at(
        switch (kind) {
          case "Pod" -> "/metadata";
          case "CronJob" -> "/spec/jobTemplate/spec/template/metadata";
          default -> "/spec/template/metadata";
        });
  }

  /** Of a pod or a workload that seems meant to be cached, and is not. */
  public static List<Mistake> inLabels(String kind, JsonNode object) {
    JsonNode pods = podMetadataOf(kind, object);
    if (pods.path("labels").has(Api.CLAIM_LABEL)) {
      return List.of();
    }
    String place =
        switch (kind) {
          case "Pod" -> "the labels of the pod, or of its template";
          case "CronJob" -> "spec.jobTemplate.spec.template.metadata.labels";
          default -> "spec.template.metadata.labels";
        };
    String fix = "Put %s in %s.".formatted(Api.CLAIM_LABEL, place);
    var parts = List.of(pods, object.path("metadata"));
    if (object.at("/metadata/labels").has(Api.CLAIM_LABEL)) {
      return List.of(
          new Mistake(
              "LabelMisplaced",
              "the label %s is on the %s and not on its pods, so they are not cached"
                  .formatted(Api.CLAIM_LABEL, kind),
              fix));
    }
    if (parts.stream().anyMatch(part -> part.path("annotations").has(Api.CLAIM_LABEL))) {
      return List.of(
          new Mistake(
              "LabelMisplaced",
              Api.CLAIM_LABEL + " is an annotation and not a label, so nothing is cached",
              fix));
    }
    return parts.stream()
        .flatMap(part -> part.path("labels").propertyStream())
        .map(Map.Entry::getKey)
        .filter(key -> NEAR_MISS.matcher(key).matches() && !KNOWN_LABELS.contains(key))
        .limit(1)
        .map(
            key ->
                new Mistake(
                    "LabelMisspelt", "Memlend has no label " + key + ", so nothing is cached", fix))
        .toList();
  }

  /** Of a pod or a template that has the label. */
  public static List<Mistake> inClaimNames(PodClaims named, Predicate<ClaimRef> isUsable) {
    return named.all().stream()
        .limit(VolumeList.MAX_OWN_CLAIMS + 1)
        .filter(isUsable.negate())
        .map(ref -> absence(named, ref))
        .toList();
  }

  private static Mistake absence(PodClaims named, ClaimRef ref) {
    String source =
        ref.equals(named.labelled())
            ? "the label " + Api.CLAIM_LABEL
            : "the annotation " + Api.VOLUMES_ANNOTATION;
    return ref.namespace().equals(named.namespace())
        ? new Mistake(
            "ClaimNotFound",
            "there is no CacheClaim '" + ref.name() + "'",
            "Create it in the pod's namespace, or correct " + source + ".")
        : new Mistake(
            "ClaimNotFound",
            ref.absenceFor(named.namespace()),
            "Ask its owner to share it, or correct " + source + ".");
  }

  public static List<Mistake> inClaim(CacheClaim claim) {
    var spec = claim.getSpec();
    return inSizes(spec.size().toString(), Objects.toString(spec.minSize(), ""));
  }

  public static List<Mistake> inClaimSpec(JsonNode spec) {
    return inSizes(spec.path("size").asText(), spec.path("minSize").asText());
  }

  private static List<Mistake> inSizes(String size, String minSize) {
    return Stream.of(Map.entry("size", size), Map.entry("minSize", minSize))
        .filter(field -> UNDER_A_MILLION.matcher(field.getValue()).matches())
        .map(
            field ->
                new Mistake(
                    "SizeWithoutUnit",
                    "spec.%s is %s bytes, which counts as one slab of 64Mi"
                        .formatted(field.getKey(), field.getValue()),
                    "Give it a unit, such as %s%s."
                        .formatted(
                            field.getValue(),
                            Double.parseDouble(field.getValue()) < 128 ? "Gi" : "Mi")))
        .toList();
  }
}
