package dev.memlend.operator.warmup;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.WarmupSpec;
import dev.memlend.crds.WarmupStatus;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.PersistentVolumeClaim;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.batch.v1.Job;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import java.net.HttpURLConnection;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Takes one warm-up a step on: starts its Job when it can, and writes its status. */
final class WarmupReconciler {
  /** The chart's check that an author may create Jobs. */
  private static final String AUTHOR_POLICY = "memlend-warmup-author";

  private static final String INDEX = "batch.kubernetes.io/job-completion-index";

  private final KubernetesClient client;
  private final WarmupJob jobs;
  private final WorkerPoller poller;

  WarmupReconciler(KubernetesClient client, WarmupJob jobs, WorkerPoller poller) {
    this.client = client;
    this.jobs = jobs;
    this.poller = poller;
  }

  static boolean isFinished(CacheWarmup warmup) {
    return warmup.getStatus() != null && warmup.getStatus().completionTime() != null;
  }

  /**
   * Returns the new status. {@code watchedJob} is this run's Job, if the watch on Jobs has shown it
   * yet.
   */
  WarmupStatus reconcile(CacheWarmup warmup, Optional<Job> watchedJob) {
    var metadata = warmup.getMetadata();
    WarmupStatus status = isFinished(warmup) ? warmup.getStatus() : advance(warmup, watchedJob);
    if (status.completionTime() != null) {
      status = FinishedWarmup.next(warmup, status, claimOf(warmup), Instant.now());
    }
    if (!status.equals(warmup.getStatus())) {
      var update = new CacheWarmup();
      update.setMetadata(metadata);
      update.setSpec(warmup.getSpec());
      update.setStatus(status);
      client.resource(update).updateStatus();
    }
    return status;
  }

  private WarmupStatus advance(CacheWarmup warmup, Optional<Job> watchedJob) {
    var stored = client.batch().v1().jobs().inNamespace(warmup.getMetadata().getNamespace());
    Job job = watchedJob.orElseGet(() -> stored.withName(WarmupJob.nameOf(warmup)).get());
    WarmupState state = job == null ? start(warmup) : observe(job);
    return state.after(warmup, Instant.now());
  }

  private @Nullable CacheClaim claimOf(CacheWarmup warmup) {
    return client
        .resources(CacheClaim.class)
        .inNamespace(warmup.getMetadata().getNamespace())
        .withName(warmup.getSpec().claim())
        .get();
  }

  private WarmupState start(CacheWarmup warmup) {
    String namespace = warmup.getMetadata().getNamespace();
    WarmupSpec spec = warmup.getSpec();
    if (!wasAuthorChecked(warmup)) {
      return WarmupState.refused(
          "AuthorNotChecked",
          "It was created while the policy "
              + AUTHOR_POLICY
              + " was not installed. Create it again.");
    }
    CacheClaim claim = claimOf(warmup);
    if (claim == null
        || claim.getStatus() == null
        || !Readiness.isTrueIn(claim.getStatus().conditions())) {
      return WarmupState.waiting(
          "WaitingForClaim",
          "CacheClaim " + spec.claim() + (claim == null ? " does not exist." : " is not Ready."));
    }
    if (spec.bucket() != null) {
      return create(jobs.of(warmup, claim, spec.bucket()));
    }
    var pvc = client.persistentVolumeClaims().inNamespace(namespace).withName(spec.pvc()).get();
    if (pvc == null || pvc.getStatus() == null || !"Bound".equals(pvc.getStatus().getPhase())) {
      return WarmupState.waiting(
          "WaitingForVolume",
          "PersistentVolumeClaim "
              + spec.pvc()
              + (pvc == null ? " does not exist." : " is not bound."));
    }
    if ("Block".equals(pvc.getSpec().getVolumeMode())) {
      return WarmupState.refused(
          "BlockVolume",
          "PersistentVolumeClaim " + spec.pvc() + " is a block device, which is not cached.");
    }
    return create(jobs.of(warmup, claim, pvc, holderOf(pvc)));
  }

  private WarmupState create(Job wanted) {
    try {
      Job job = client.resource(wanted).create();
      return WarmupState.of(job, List.of(), List.of());
    } catch (KubernetesClientException e) {
      if (e.getStatus() == null || e.getCode() == HttpURLConnection.HTTP_CONFLICT) {
        throw e;
      }
      return WarmupState.waiting(
          "JobRefused", "Cannot create the Job, and will try again: " + e.getStatus().getMessage());
    }
  }

  /** The CRD outlasts the chart, so a warm-up may have been stored with no policy to judge it. */
  private boolean wasAuthorChecked(CacheWarmup warmup) {
    var binding =
        client
            .admissionRegistration()
            .v1()
            .validatingAdmissionPolicyBindings()
            .withName(AUTHOR_POLICY)
            .get();
    return binding != null && !created(warmup).isBefore(created(binding));
  }

  private Optional<Pod> holderOf(PersistentVolumeClaim pvc) {
    if (!WarmupJob.isForOneNode(pvc)) {
      return Optional.empty();
    }
    String name = pvc.getMetadata().getName();
    var pods = client.pods().inNamespace(pvc.getMetadata().getNamespace());
    return pods.withField("status.phase", "Running").list().getItems().stream()
        .filter(
            pod ->
                pod.getSpec().getVolumes().stream()
                    .map(volume -> volume.getPersistentVolumeClaim())
                    .anyMatch(source -> source != null && name.equals(source.getClaimName())))
        .findFirst();
  }

  private WarmupState observe(Job job) {
    var newest = new TreeMap<String, Pod>();
    client
        .pods()
        .inNamespace(job.getMetadata().getNamespace())
        .withLabel("batch.kubernetes.io/controller-uid", job.getMetadata().getUid())
        .list()
        .getItems()
        .stream()
        .sorted(Comparator.comparing(WarmupReconciler::created))
        .forEach(
            pod -> newest.put(pod.getMetadata().getAnnotations().getOrDefault(INDEX, ""), pod));
    List<Pod> pods = newest.values().stream().limit(job.getSpec().getCompletions()).toList();
    return WarmupState.of(job, pods, poller.reportsOf(pods));
  }

  private static Instant created(HasMetadata resource) {
    return Instant.parse(resource.getMetadata().getCreationTimestamp());
  }
}
