package dev.memlend.operator.warmup;

import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.WarmupStatus;
import dev.memlend.operator.warmup.WorkerReport.Stage;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.batch.v1.Job;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The state of a warm-up, derived from its Job, its pods and what they say.
 *
 * @param annotations the Job's, which say what the claim was when it was made
 */
record WarmupState(
    Readiness readiness,
    boolean isFinal,
    List<WorkerReport> reports,
    boolean isListed,
    Map<String, String> annotations) {
  static WarmupState waiting(String reason, String message) {
    return new WarmupState(
        new Readiness(false, reason, message), false, List.of(), false, Map.of());
  }

  static WarmupState refused(String reason, String message) {
    return new WarmupState(new Readiness(false, reason, message), true, List.of(), false, Map.of());
  }

  /** Takes the newest pod of each index, and the reports of those that gave one. */
  static WarmupState of(Job job, List<Pod> pods, List<WorkerReport> reports) {
    boolean isListed =
        reports.size() == job.getSpec().getCompletions()
            && reports.stream().noneMatch(report -> report.stage() == Stage.LISTING);
    Map<String, String> annotations = job.getMetadata().getAnnotations();
    if (end(job, "Complete").isPresent()) {
      var warm = new Readiness(true, "Warm", "The files were read back from the cache.");
      return new WarmupState(warm, true, reports, isListed, annotations);
    }
    return end(job, "Failed")
        .map(
            message ->
                new WarmupState(
                    failure(job, message, reports), true, reports, isListed, annotations))
        .orElseGet(
            () ->
                new WarmupState(
                    activity(job, pods, reports), false, reports, isListed, annotations));
  }

  /** Counts never fall, though a pod may be out of reach, gone or on its second try. */
  WarmupStatus after(CacheWarmup warmup, Instant now) {
    WarmupStatus previous = warmup.getStatus();
    var before = previous == null ? new WarmupStatus(0, 0, null, null, List.of()) : previous;
    long total =
        Math.max(before.totalBytes(), reports.stream().mapToLong(WorkerReport::totalBytes).sum());
    long read =
        Math.max(before.readBytes(), reports.stream().mapToLong(WorkerReport::readBytes).sum());
    String progress = before.progress();
    if (readiness.isReady()) {
      read = total;
      progress = "100%";
    } else if (isListed && total > 0) {
      progress = 100 * read / total + "%";
    }
    return new WarmupStatus(
        total,
        read,
        progress,
        isFinal ? now.truncatedTo(ChronoUnit.SECONDS).toString() : null,
        conditions(warmup, readiness, isFinal, before, now),
        annotations.get(WarmupJob.REVISION),
        annotations.get(WarmupJob.CLAIM_UID),
        0,
        before.refills());
  }

  /** Ready comes first. Stalled tells Helm and Flux that there is nothing to wait for. */
  static List<Condition> conditions(
      CacheWarmup warmup, Readiness readiness, boolean isFinal, WarmupStatus before, Instant now) {
    long generation = Objects.requireNonNullElse(warmup.getMetadata().getGeneration(), 0L);
    var seen =
        before.conditions().stream()
            .filter(each -> !WarmupStatus.PENDING.equals(each.getReason()))
            .toList();
    Condition ready = readiness.toCondition(seen, generation, now);
    return isFinal && !readiness.isReady() && !warmup.getSpec().keepsWarm()
        ? List.of(ready, ready.edit().withType("Stalled").withStatus("True").build())
        : List.of(ready);
  }

  private static Optional<String> end(Job job, String type) {
    return Stream.ofNullable(job.getStatus())
        .flatMap(status -> status.getConditions().stream())
        .filter(each -> type.equals(each.getType()) && "True".equals(each.getStatus()))
        .map(each -> Objects.requireNonNullElse(each.getMessage(), type))
        .findFirst();
  }

  private static Readiness failure(Job job, String message, List<WorkerReport> reports) {
    for (WorkerReport report : reports) {
      if (report.failure() != null && report.message() != null) {
        return new Readiness(false, report.failure(), report.message());
      }
    }
    return new Readiness(false, "JobFailed", message + "; see: kubectl logs " + reference(job));
  }

  private static Readiness activity(Job job, List<Pod> pods, List<WorkerReport> reports) {
    if (pods.isEmpty()) {
      return new Readiness(
          false, "Starting", "No pod yet; if this lasts, see: kubectl describe " + reference(job));
    }
    for (Pod pod : pods) {
      if ("Pending".equals(pod.getStatus().getPhase())) {
        return new Readiness(false, "Starting", "Waiting for a pod: " + whyPending(pod));
      }
    }
    Stage slowest =
        reports.stream().map(WorkerReport::stage).min(Comparator.naturalOrder()).orElse(null);
    return new Readiness(
        false,
        "Running",
        switch (slowest) {
          case null -> "The pods run, and have not reported yet.";
          case LISTING -> "Listing the files.";
          case READING -> "Reading the files.";
          case CHECKING, WARM -> "Reading the files back from the cache.";
          case FAILED -> "A pod has failed.";
        });
  }

  private static String whyPending(Pod pod) {
    var status = pod.getStatus();
    var unscheduled =
        status.getConditions().stream()
            .filter(each -> "PodScheduled".equals(each.getType()))
            .map(each -> each.getMessage());
    var waiting =
        Stream.concat(
                status.getInitContainerStatuses().stream(), status.getContainerStatuses().stream())
            .map(each -> each.getState() == null ? null : each.getState().getWaiting())
            .filter(Objects::nonNull)
            .map(each -> each.getMessage());
    return Stream.concat(unscheduled, waiting)
        .filter(Objects::nonNull)
        .findFirst()
        .orElse("it is starting");
  }

  private static String reference(Job job) {
    return "-n " + job.getMetadata().getNamespace() + " job/" + job.getMetadata().getName();
  }
}
