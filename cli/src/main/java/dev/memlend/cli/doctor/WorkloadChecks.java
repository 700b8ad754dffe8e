package dev.memlend.cli.doctor;

import com.fasterxml.jackson.databind.JsonNode;
import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Readiness;
import dev.memlend.operator.mistakes.LabelledKinds;
import dev.memlend.operator.mistakes.Mistakes;
import dev.memlend.operator.pool.ClaimRef;
import dev.memlend.operator.pool.PodClaims;
import dev.memlend.operator.pool.PodQueries;
import io.fabric8.kubernetes.api.model.GenericKubernetesResource;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.List;
import java.util.Optional;
import java.util.function.BiPredicate;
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

  /** Judges the labels of workloads and pods, as {@link LabelledKinds#slim} leaves them. */
  static List<Finding> labels(
      List<GenericKubernetesResource> objects, List<CacheClaim> claims, boolean everywhere) {
    var usable = usableAmong(claims, everywhere);
    return Finding.among(
        objects,
        each -> PodQueries.workloadOf(each),
        each -> {
          JsonNode tree = LabelledKinds.treeOf(each);
          JsonNode pods = Mistakes.podMetadataOf(each.getKind(), tree);
          var named = PodClaims.of(each.getMetadata().getNamespace(), pods);
          var found =
              pods.path("labels").has(Api.CLAIM_LABEL)
                  ? Mistakes.inClaimNames(named, ref -> usable.test(named, ref))
                  : Mistakes.inLabels(each.getKind(), tree);
          return found.stream()
              .findFirst()
              .map(mistake -> Finding.fault("labels", mistake.text(), mistake.fix()));
        },
        Finding.ok("labels", "none is misplaced or misspelt"));
  }

  /** A claim in a namespace that was not listed may well be there. */
  private static BiPredicate<PodClaims, ClaimRef> usableAmong(
      List<CacheClaim> claims, boolean everywhere) {
    var known = claims.stream().collect(Collectors.toMap(ClaimRef::to, claim -> claim));
    return (pod, ref) ->
        known.containsKey(ref)
            ? ClaimRef.isOpenTo(pod.namespace(), known.get(ref))
            : !everywhere && !ref.namespace().equals(pod.namespace());
  }

  static List<Finding> pods(
      List<Pod> pods, List<CacheClaim> claims, boolean everywhere, String where) {
    var usable = usableAmong(claims, everywhere);
    List<Pod> live = pods.stream().filter(pod -> !PodQueries.hasEnded(pod)).toList();
    return Finding.among(
        live,
        WorkloadChecks::keyOf,
        pod -> pod(pod, usable),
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
      return Mistakes.inClaim(claim).stream()
          .findFirst()
          .map(mistake -> Finding.warning("claims", mistake.text(), mistake.fix()));
    }
    return Optional.of(
        Readiness.isTrueIn(claim.getStatus().conditions())
            ? Finding.warning("claims", "granted less than its size (" + reason + ")", fix)
            : Finding.fault("claims", "not Ready (" + reason + ")", fix));
  }

  private static Optional<Finding> pod(Pod pod, BiPredicate<PodClaims, ClaimRef> usable) {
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
    var named = PodClaims.of(pod);
    var missing = Mistakes.inClaimNames(named, ref -> usable.test(named, ref));
    if (!missing.isEmpty()) {
      return Optional.of(
          Finding.fault("pods", missing.getFirst().text(), missing.getFirst().fix()));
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
