package dev.memlend.operator.pool;

import dev.memlend.crds.Api;
import io.fabric8.kubernetes.api.model.CSIVolumeSource;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Volume;
import java.util.Map;
import java.util.Optional;

/** What the operator and {@code kubectl memlend} both ask of a pod. */
public final class PodQueries {
  private PodQueries() {}

  public static boolean isReady(Pod pod) {
    return pod.getStatus() != null
        && pod.getStatus().getConditions().stream()
            .anyMatch(each -> "Ready".equals(each.getType()) && "True".equals(each.getStatus()));
  }

  public static boolean hasEnded(Pod pod) {
    String phase = pod.getStatus().getPhase();
    return "Succeeded".equals(phase) || "Failed".equals(phase);
  }

  public static Optional<Container> sidecarOf(Pod pod) {
    return pod.getSpec().getInitContainers().stream()
        .filter(each -> each.getName().equals(Api.SIDECAR))
        .findFirst();
  }

  /** The attributes of an inline volume that names a bucket. */
  public static Optional<Map<String, String>> bucketOf(Volume volume) {
    return Optional.ofNullable(volume.getCsi())
        .filter(csi -> Api.DRIVER.equals(csi.getDriver()))
        .map(CSIVolumeSource::getVolumeAttributes)
        .filter(attributes -> attributes.containsKey(Api.SOURCE_ATTRIBUTE));
  }
}
