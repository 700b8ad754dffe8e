package dev.memlend.operator.pool;

import dev.memlend.crds.Api;
import io.fabric8.kubernetes.api.model.CSIVolumeSource;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.ContainerState;
import io.fabric8.kubernetes.api.model.ContainerStateTerminated;
import io.fabric8.kubernetes.api.model.ContainerStatus;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Volume;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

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

  /** The termination message of a sidecar that has ended, and not been started again. */
  public static Optional<String> terminationMessageOf(Pod pod) {
    return Stream.ofNullable(pod.getStatus())
        .flatMap(status -> status.getInitContainerStatuses().stream())
        .filter(each -> each.getName().equals(Api.SIDECAR))
        .findFirst()
        .map(ContainerStatus::getState)
        .map(ContainerState::getTerminated)
        .map(ContainerStateTerminated::getMessage);
  }

  public static boolean isWarming(Pod pod) {
    return pod.getMetadata().getLabels().containsKey(Api.WARMUP_LABEL);
  }

  /** Such as {@code team/Deployment/api}: the object that a user made, as far as names tell. */
  public static String workloadOf(HasMetadata pod) {
    String workload =
        pod.getMetadata().getOwnerReferences().stream()
            .filter(owner -> Boolean.TRUE.equals(owner.getController()))
            .findFirst()
            .map(owner -> owner.getKind() + "/" + owner.getName())
            .orElse(pod.getKind() + "/" + pod.getMetadata().getName())
            .replaceFirst("^ReplicaSet/(.+)-[a-z0-9]{5,10}$", "Deployment/$1")
            .replaceFirst("^Job/(.+)-[0-9]{8}$", "CronJob/$1");
    return pod.getMetadata().getNamespace() + "/" + workload;
  }
}
