package dev.memlend.cli.kubectl;

import dev.memlend.crds.Api;
import dev.memlend.operator.pool.PodQueries;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodSecurityContext;
import io.fabric8.kubernetes.api.model.SecurityContext;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What {@code warm} takes from the claim's pods when it is not told. */
record WarmDefaults(List<Pod> pods) {
  static WarmDefaults of(KubernetesClient client, String claim) {
    var pods = client.pods().withLabel(Api.CLAIM_LABEL, claim).withoutLabel(Api.WARMUP_LABEL);
    try {
      return new WarmDefaults(pods.list().getItems());
    } catch (KubernetesClientException e) {
      if (e.getCode() != HttpURLConnection.HTTP_FORBIDDEN) {
        throw e;
      }
      return new WarmDefaults(List.of());
    }
  }

  String onlyPvc() throws IOException {
    List<String> names = pods.stream().flatMap(WarmDefaults::pvcsOf).distinct().sorted().toList();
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

  private static Stream<String> pvcsOf(Pod pod) {
    return pod.getSpec().getVolumes().stream()
        .flatMap(volume -> Stream.ofNullable(volume.getPersistentVolumeClaim()))
        .map(source -> source.getClaimName());
  }
}
