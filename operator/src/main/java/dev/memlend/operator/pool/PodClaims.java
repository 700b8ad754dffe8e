package dev.memlend.operator.pool;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import dev.memlend.crds.Api;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.List;
import java.util.stream.Stream;

/**
 * The claims that a pod, or a pod template, names.
 *
 * @param label the value of {@link Api#CLAIM_LABEL}: the claim of every volume that names no other
 */
public record PodClaims(String namespace, String label, VolumeList volumes) {

  public static PodClaims of(Pod pod) {
    var metadata = pod.getMetadata();
    return new PodClaims(
        metadata.getNamespace(),
        metadata.getLabels().getOrDefault(Api.CLAIM_LABEL, ""),
        VolumeList.parse(metadata.getAnnotations().get(Api.VOLUMES_ANNOTATION)));
  }

  public static PodClaims of(String namespace, JsonNode metadata) {
    return new PodClaims(
        namespace,
        metadata.path("labels").path(Api.CLAIM_LABEL).asText(),
        VolumeList.parse(metadata.path("annotations").path(Api.VOLUMES_ANNOTATION).textValue()));
  }

  public ClaimRef labelled() {
    return new ClaimRef(namespace, label);
  }

  public ClaimRef claimOf(String volume) {
    return volumes.hasOwnClaim(volume)
        ? ClaimRef.parse(requireNonNull(volumes.claims().get(volume)), namespace)
        : labelled();
  }

  /** The label's is left out if every listed volume has its own. */
  public List<ClaimRef> all() {
    return volumes.claims().isEmpty()
        ? List.of(labelled())
        : volumes.claims().keySet().stream().map(this::claimOf).distinct().toList();
  }

  /** Whether the label is empty, though some volume needs it. */
  public boolean lacksAName() {
    return label.isEmpty() && all().contains(labelled());
  }

  /** The sidecar's caches that use a claim, as {@link CacheStats#CACHE_LABEL} names them. */
  public List<String> cachesOf(ClaimRef claim) {
    var own =
        volumes.claims().keySet().stream()
            .filter(volumes::hasOwnClaim)
            .filter(volume -> claimOf(volume).equals(claim));
    return Stream.concat(own, claim.equals(labelled()) ? Stream.of("") : Stream.empty()).toList();
  }
}
