package dev.memlend.cli.doctor;

import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Readiness;
import dev.memlend.operator.pool.PodQueries;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Judges claims, and the pods that name them. */
final class WorkloadChecks {
  private WorkloadChecks() {}

  static List<Finding> claims(List<CacheClaim> claims, String where) {
    return Finding.among(
        claims,
        WorkloadChecks::keyOf,
        WorkloadChecks::claim,
        Finding.ok("claims", claims.size() + " " + where));
  }

  static List<Finding> pods(List<Pod> pods, List<CacheClaim> claims, String where) {
    Set<String> known = claims.stream().map(WorkloadChecks::keyOf).collect(Collectors.toSet());
    List<Pod> live = pods.stream().filter(pod -> !PodQueries.hasEnded(pod)).toList();
    return Finding.among(
        live,
        WorkloadChecks::keyOf,
        pod -> pod(pod, known),
        Finding.ok("pods", live.size() + " cached " + where));
  }

  private static Optional<Finding> claim(CacheClaim claim) {
    if (claim.getStatus() == null || claim.getStatus().conditions().isEmpty()) {
      return Optional.of(
          Finding.fault("claims", "not seen by the operator", "Get the operator running."));
    }
    String reason = claim.getStatus().conditions().getFirst().getReason();
    String fix =
        switch (reason) {
          case "Granted", "Idle" -> null;
          case "QuotaExceeded" -> "Lower the namespace's claims, or have its CacheQuota raised.";
          case "WaitingForAgents" -> "If it lasts, mend the agents.";
          case "NoDonors" -> "Get an agent lending on a node with free memory.";
          default ->
              "Lend from more nodes, raise its priority, or lower its minSize or other claims' sizes.";
        };
    if (fix == null) {
      return Optional.empty();
    }
    return Optional.of(
        Readiness.isTrueIn(claim.getStatus().conditions())
            ? Finding.warning("claims", "granted less than its size (" + reason + ")", fix)
            : Finding.fault("claims", "not Ready (" + reason + ")", fix));
  }

  private static Optional<Finding> pod(Pod pod, Set<String> claims) {
    String claim = pod.getMetadata().getLabels().get(Api.CLAIM_LABEL);
    if (PodQueries.sidecarOf(pod).isEmpty()) {
      return Optional.of(
          Finding.fault(
              "pods",
              "labelled, but without a sidecar",
              "Do what its NotInjected Event says, and create it again: kubectl describe pod NAME"));
    }
    if (hasOldSidecar(pod)) {
      return Optional.of(
          Finding.fault(
              "pods",
              "an old sidecar, which can serve and share stale pages when two pods write one file,"
                  + " shares no pages with new sidecars, and ignores singleWriter and revision",
              "Upgrade the chart if you have not, and restart each pod: kubectl delete pod NAME"));
    }
    if (!claims.contains(pod.getMetadata().getNamespace() + "/" + claim)) {
      return Optional.of(
          Finding.fault(
              "pods",
              "there is no CacheClaim '" + claim + "'",
              "Create it in the pod's namespace, or correct the label " + Api.CLAIM_LABEL + "."));
    }
    return pod.getStatus().getInitContainerStatuses().stream()
        .filter(each -> each.getName().equals(Api.SIDECAR))
        .flatMap(each -> Stream.ofNullable(each.getState().getWaiting()))
        .map(waiting -> String.valueOf(waiting.getReason()))
        .filter(reason -> !reason.equals("PodInitializing"))
        .findFirst()
        .map(
            reason ->
                Finding.fault(
                    "pods",
                    "the sidecar waits in " + reason,
                    reason.contains("Image")
                        ? "Put a pull secret for Memlend's image in its namespace, and name it in the chart's image.sidecarPullSecrets."
                        : "Its last line names the cause: kubectl logs NAME -c " + Api.SIDECAR));
  }

  private static boolean hasOldSidecar(Pod pod) {
    return pod.getSpec().getVolumes().stream()
        .flatMap(volume -> Stream.ofNullable(volume.getCsi()))
        .filter(csi -> Api.GROUP.equals(csi.getDriver()))
        .noneMatch(csi -> csi.getVolumeAttributes().containsKey(Api.SIDECAR_LEVEL_ATTRIBUTE));
  }

  private static String keyOf(HasMetadata resource) {
    return resource.getMetadata().getNamespace() + "/" + resource.getMetadata().getName();
  }
}
