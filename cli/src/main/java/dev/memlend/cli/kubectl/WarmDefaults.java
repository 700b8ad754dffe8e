package dev.memlend.cli.kubectl;

import dev.memlend.crds.Api;
import dev.memlend.crds.BucketSpec;
import dev.memlend.operator.pool.ClaimRef;
import dev.memlend.operator.pool.PodClaims;
import dev.memlend.operator.pool.PodQueries;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodSecurityContext;
import io.fabric8.kubernetes.api.model.SecurityContext;
import io.fabric8.kubernetes.api.model.Volume;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What {@code warm} takes from the claim's pods when it is not told. */
record WarmDefaults(String claim, List<Pod> pods) {
  static WarmDefaults of(KubernetesClient client, String claim) {
    var pods = client.pods().withLabel(Api.CLAIM_LABEL).withoutLabel(Api.WARMUP_LABEL);
    try {
      return new WarmDefaults(claim, pods.list().getItems());
    } catch (KubernetesClientException e) {
      if (e.getCode() != HttpURLConnection.HTTP_FORBIDDEN) {
        throw e;
      }
      return new WarmDefaults(claim, List.of());
    }
  }

  /**
   * The one with that source. With none named, the only volume of the pods, if that is a bucket.
   */
  @Nullable BucketSpec bucketOrNull(@Nullable String source) throws IOException {
    var all = pods.stream().flatMap(this::bucketsOf).distinct().toList();
    var sources = all.stream().map(BucketSpec::source).distinct().sorted().toList();
    if (source == null && all.isEmpty()) {
      return null;
    }
    if (source == null
        && sources.size() == 1
        && pods.stream().flatMap(this::pvcsOf).findAny().isEmpty()) {
      return all.getFirst();
    }
    return all.stream()
        .filter(each -> source != null && withSlash(each.source()).equals(withSlash(source)))
        .findFirst()
        .orElseThrow(
            () ->
                new IOException(
                    all.isEmpty()
                        ? "no pod of this claim mounts a bucket; to warm one first, create a CacheWarmup with spec.bucket"
                        : "name the volume with --pvc or --bucket: this claim's pods mount "
                            + String.join(", ", sources)));
  }

  private static String withSlash(String source) {
    return source.endsWith("/") ? source : source + "/";
  }

  /** Those that this claim caches: a pod may give each volume another. */
  private Stream<Volume> volumesOf(Pod pod) {
    var claims = PodClaims.of(pod);
    var wanted = new ClaimRef(claims.namespace(), claim);
    return pod.getSpec().getVolumes().stream()
        .filter(volume -> claims.claimOf(volume.getName()).equals(wanted));
  }

  private Stream<BucketSpec> bucketsOf(Pod pod) {
    return volumesOf(pod)
        .flatMap(volume -> PodQueries.bucketOf(volume).stream())
        .map(attributes -> BucketSpec.of(attributes, pod.getSpec().getServiceAccountName()));
  }

  String onlyPvc() throws IOException {
    List<String> names = pods.stream().flatMap(this::pvcsOf).distinct().sorted().toList();
    if (names.size() != 1) {
      throw new IOException(
          "name the volume with --pvc: "
              + (names.isEmpty()
                  ? "no pod of this claim mounts one"
                  : "this claim's pods mount " + String.join(", ", names)));
    }
    return names.getFirst();
  }

  @Nullable Long userOf(String pvc) {
    return setting(pvc, SecurityContext::getRunAsUser, PodSecurityContext::getRunAsUser);
  }

  @Nullable Long groupOf(String pvc) {
    Long fsGroup = setting(pvc, _ -> null, PodSecurityContext::getFsGroup);
    return fsGroup != null
        ? fsGroup
        : setting(pvc, SecurityContext::getRunAsGroup, PodSecurityContext::getRunAsGroup);
  }

  /** The sidecar's, which the webhook chose to be the app's. */
  private @Nullable Long setting(
      String pvc,
      Function<SecurityContext, @Nullable Long> own,
      Function<PodSecurityContext, @Nullable Long> shared) {
    for (Pod pod : pods) {
      Container sidecar = PodQueries.sidecarOf(pod).orElse(null);
      if (sidecar != null && pvcsOf(pod).anyMatch(pvc::equals)) {
        Long value = own.apply(sidecar.getSecurityContext());
        return value != null ? value : shared.apply(pod.getSpec().getSecurityContext());
      }
    }
    return null;
  }

  private Stream<String> pvcsOf(Pod pod) {
    return volumesOf(pod)
        .flatMap(volume -> Stream.ofNullable(volume.getPersistentVolumeClaim()))
        .map(source -> source.getClaimName());
  }
}
