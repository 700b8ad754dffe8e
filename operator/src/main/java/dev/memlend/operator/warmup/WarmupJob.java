package dev.memlend.operator.warmup;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.memlend.crds.Api;
import dev.memlend.crds.BucketSpec;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.Sizes;
import dev.memlend.crds.WarmupSpec;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.ContainerBuilder;
import io.fabric8.kubernetes.api.model.PersistentVolumeClaim;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodSpec;
import io.fabric8.kubernetes.api.model.PodSpecBuilder;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.api.model.Volume;
import io.fabric8.kubernetes.api.model.VolumeBuilder;
import io.fabric8.kubernetes.api.model.batch.v1.Job;
import io.fabric8.kubernetes.api.model.batch.v1.JobBuilder;
import java.net.URLEncoder;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;

/** Writes a warm-up's Job. The chart's policy {@code memlend-warmup-job} admits no other shape. */
record WarmupJob(String image, String pullPolicy) {
  static final String CONTAINER = "warm";

  /** The Job's annotation with the claim's revision at the time, if it had one. */
  static final String REVISION = Api.GROUP + "/revision";

  /** The Job's annotation with the claim's UID. */
  static final String CLAIM_UID = Api.GROUP + "/claim-uid";

  private static final String VOLUME = "data";
  private static final String MOUNT = "/data";
  private static final long NOBODY = 65532;
  private static final int RETRIES = 3;

  /** Long enough to read the logs. Until then the finished pods keep the PVC from being deleted. */
  private static final int KEPT_SECONDS = 600;

  /** Short enough for a pod's host name, and new for each run of each warm-up. */
  static String nameOf(CacheWarmup warmup) {
    String name = warmup.getMetadata().getName().replace('.', '-');
    int refills = warmup.getStatus() == null ? 0 : warmup.getStatus().refills();
    return name.substring(0, Math.min(name.length(), 44))
        + "-"
        + warmup.getMetadata().getUid().substring(0, 8)
        + (refills == 0 ? "" : "-" + refills % 10_000);
  }

  static boolean isForOneNode(PersistentVolumeClaim pvc) {
    return pvc.getSpec().getAccessModes().stream().noneMatch(mode -> mode.endsWith("Many"));
  }

  /** The pods run beside {@code holder}, a pod to whose node the volume is attached. */
  Job of(CacheWarmup warmup, CacheClaim claim, PersistentVolumeClaim pvc, Optional<Pod> holder) {
    boolean isReadOnly = pvc.getSpec().getAccessModes().equals(List.of("ReadOnlyMany"));
    var volume =
        new VolumeBuilder()
            .withName(VOLUME)
            .withNewPersistentVolumeClaim(warmup.getSpec().pvc(), isReadOnly)
            .build();
    int workers = isForOneNode(pvc) ? 1 : requireNonNull(warmup.getSpec().parallelism());
    return of(warmup, claim, volume, workers, holder);
  }

  Job of(CacheWarmup warmup, CacheClaim claim, BucketSpec bucket) {
    var volume =
        new VolumeBuilder()
            .withName(VOLUME)
            .withNewCsi()
            .withDriver(Api.DRIVER)
            .withReadOnly(true)
            .withVolumeAttributes(bucket.toAttributes())
            .endCsi()
            .build();
    Job job =
        of(warmup, claim, volume, requireNonNull(warmup.getSpec().parallelism()), Optional.empty());
    job.getSpec().getTemplate().getSpec().setServiceAccountName(bucket.serviceAccountName());
    return job;
  }

  private Job of(
      CacheWarmup warmup, CacheClaim claim, Volume volume, int workers, Optional<Pod> holder) {
    WarmupSpec spec = warmup.getSpec();
    var metadata = warmup.getMetadata();
    var label = Map.of(Api.WARMUP_LABEL, metadata.getName());
    String revision = claim.getSpec().revisionOrEmpty();
    Map<String, String> annotations = revision.isEmpty() ? Map.of() : Map.of(REVISION, revision);
    return new JobBuilder()
        .withNewMetadata()
        .withNamespace(metadata.getNamespace())
        .withName(nameOf(warmup))
        .withLabels(label)
        .withAnnotations(annotations)
        .addToAnnotations(CLAIM_UID, claim.getMetadata().getUid())
        .addNewOwnerReference()
        .withApiVersion(warmup.getApiVersion())
        .withKind(warmup.getKind())
        .withName(metadata.getName())
        .withUid(metadata.getUid())
        .withController(true)
        .endOwnerReference()
        .endMetadata()
        .withNewSpec()
        .withCompletionMode("Indexed")
        .withCompletions(workers)
        .withParallelism(workers)
        .withBackoffLimitPerIndex(RETRIES)
        .withTtlSecondsAfterFinished(KEPT_SECONDS)
        .withNewPodFailurePolicy()
        .addNewRule()
        .withAction("FailIndex")
        .withNewOnExitCodes()
        .withContainerName(CONTAINER)
        .withOperator("In")
        .withValues(WorkerReport.PERMANENT_FAILURE)
        .endOnExitCodes()
        .endRule()
        .endPodFailurePolicy()
        .withNewTemplate()
        .withNewMetadata()
        .withLabels(label)
        .addToLabels(Api.CLAIM_LABEL, spec.claim())
        .endMetadata()
        .withSpec(pod(spec, container(spec, claim, workers), volume, holder))
        .endTemplate()
        .endSpec()
        .build();
  }

  /** Valid under the Restricted level unless it runs as root. An fsGroup would change the files. */
  private static PodSpec pod(
      WarmupSpec spec, Container container, Volume volume, Optional<Pod> holder) {
    long user = Objects.requireNonNullElse(spec.runAsUser(), NOBODY);
    var pod =
        new PodSpecBuilder()
            .withRestartPolicy("Never")
            .withAutomountServiceAccountToken(false)
            .withEnableServiceLinks(false)
            .addToNodeSelector("kubernetes.io/os", "linux")
            .withNewSecurityContext()
            .withRunAsNonRoot(user != 0)
            .withRunAsUser(user)
            .withRunAsGroup(Objects.requireNonNullElse(spec.runAsGroup(), NOBODY))
            .withNewSeccompProfile()
            .withType("RuntimeDefault")
            .endSeccompProfile()
            .endSecurityContext()
            .withContainers(container)
            .withVolumes(volume);
    holder.ifPresent(
        other ->
            pod.withTolerations(other.getSpec().getTolerations())
                .withNewAffinity()
                .withNewNodeAffinity()
                .withNewRequiredDuringSchedulingIgnoredDuringExecution()
                .addNewNodeSelectorTerm()
                .addNewMatchField()
                .withKey("metadata.name")
                .withOperator("In")
                .withValues(other.getSpec().getNodeName())
                .endMatchField()
                .endNodeSelectorTerm()
                .endRequiredDuringSchedulingIgnoredDuringExecution()
                .endNodeAffinity()
                .endAffinity());
    return pod.build();
  }

  private Container container(WarmupSpec spec, CacheClaim claim, int workers) {
    var memory = new Quantity("192Mi");
    return new ContainerBuilder()
        .withName(CONTAINER)
        .withImage(image)
        .withImagePullPolicy(pullPolicy)
        .withArgs(
            "warm-worker",
            "--volume=" + MOUNT,
            "--worker=$(JOB_COMPLETION_INDEX)",
            "--workers=" + workers,
            "--rate=" + Sizes.bytes(requireNonNull(spec.rate())) / workers,
            "--room=" + Sizes.slabsToHold(claim.getSpec().size()) * Sizes.SLAB_BYTES)
        // Encoded, since kubelet expands $(NAME) and the image's locale is ASCII.
        .addAllToArgs(
            spec.paths().stream().map(path -> "--path=" + URLEncoder.encode(path, UTF_8)).toList())
        .addNewEnv()
        .withName("JDK_JAVA_OPTIONS")
        .withValue("-Xmx48m")
        .endEnv()
        .withTerminationMessagePolicy("FallbackToLogsOnError")
        .withNewResources()
        .withRequests(Map.of("cpu", new Quantity("100m"), "memory", memory))
        .withLimits(Map.of("cpu", new Quantity("1"), "memory", memory))
        .endResources()
        .withNewSecurityContext()
        .withAllowPrivilegeEscalation(false)
        .withReadOnlyRootFilesystem(true)
        .withNewCapabilities()
        .withDrop("ALL")
        .endCapabilities()
        .endSecurityContext()
        .addNewVolumeMount()
        .withName(VOLUME)
        .withMountPath(MOUNT)
        .withReadOnly(true)
        .endVolumeMount()
        .build();
  }
}
