package dev.memlend.cli.doctor;

import io.fabric8.kubernetes.api.model.ContainerStatus;
import io.fabric8.kubernetes.api.model.Pod;

/** What doctor reads from a pod's status. */
final class Pods {
  private Pods() {}

  /** Why one of the chart's pods is not ready. */
  static Finding whyNotReady(String check, Pod pod, String ifRunning) {
    String pods =
        "-n %s -l app.kubernetes.io/component=%s"
            .formatted(
                pod.getMetadata().getNamespace(),
                pod.getMetadata().getLabels().get("app.kubernetes.io/component"));
    ContainerStatus container =
        pod.getStatus().getContainerStatuses().stream().findFirst().orElse(null);
    if (container == null) {
      return Finding.fault(
          check,
          "the pod is not scheduled or not started",
          "Make room for it on the node; see: kubectl describe pods " + pods);
    }
    var waiting = container.getState().getWaiting();
    var last = container.getLastState() == null ? null : container.getLastState().getTerminated();
    String reason = waiting == null ? "" : String.valueOf(waiting.getReason());
    if (reason.contains("Image")) {
      return Finding.fault(
          check,
          "cannot pull " + container.getImage(),
          "Push the image, and set the chart's image.repository, image.tag and image.pullSecrets.");
    }
    if (last != null && "OOMKilled".equals(last.getReason())) {
      return Finding.fault(
          check, "the pod ran out of memory", "Raise its memory limit in the chart's values.");
    }
    if (reason.equals("CrashLoopBackOff") || container.getState().getTerminated() != null) {
      return Finding.fault(
          check, "the pod keeps failing", "Its last line names the cause: kubectl logs " + pods);
    }
    return waiting != null
        ? Finding.fault(
            check,
            "the pod waits in " + reason,
            "If a hostPath is missing, correct the chart's nodePlugin.kubeletDir; see: kubectl describe pods "
                + pods)
        : Finding.fault(
            check, "the pod runs but is not ready", ifRunning + " See: kubectl logs " + pods);
  }
}
