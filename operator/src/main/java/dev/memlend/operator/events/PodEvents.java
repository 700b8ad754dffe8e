package dev.memlend.operator.events;

import dev.memlend.crds.Api;
import dev.memlend.operator.pool.PodQueries;
import dev.memlend.operator.pool.Pool;
import io.fabric8.kubernetes.api.model.ContainerStatus;
import io.fabric8.kubernetes.api.model.Pod;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;

/** Finds the labelled pods that have no sidecar, and those whose sidecar came back. */
public final class PodEvents {
  /** Events last an hour by default, and a new leader must not bring back one that has gone. */
  private static final Duration MAX_EVENT_AGE = Duration.ofMinutes(50);

  private final Function<Pod, Optional<String>> skipReason;

  /** {@code skipReason} says why the webhook would not inject a pod, if it would not. */
  public PodEvents(Function<Pod, Optional<String>> skipReason) {
    this.skipReason = skipReason;
  }

  public static Stream<Pod> uninjected(Pool pool) {
    return pool.workloads().stream().filter(pod -> PodQueries.sidecarOf(pod).isEmpty());
  }

  public Stream<PendingEvent> in(Pool pool, Instant now) {
    return Stream.concat(
        uninjected(pool).map(this::notInjected),
        pool.workloads().stream().flatMap(pod -> restarts(pod, now)));
  }

  private PendingEvent notInjected(Pod pod) {
    return new PendingEvent(
        pod,
        PendingEvent.Type.WARNING,
        "NotInjected",
        0,
        () ->
            "The pod reads its volumes without a cache: "
                + skipReason
                    .apply(pod)
                    .orElse(
                        "the webhook did not inject it when it was created. Create the pod again."));
  }

  private static Stream<PendingEvent> restarts(Pod pod, Instant now) {
    return pod.getStatus().getInitContainerStatuses().stream()
        .filter(each -> each.getName().equals(Api.SIDECAR) && each.getRestartCount() > 0)
        .filter(each -> startedAfter(each, now.minus(MAX_EVENT_AGE)))
        .map(
            sidecar ->
                new PendingEvent(
                    pod,
                    PendingEvent.Type.WARNING,
                    "SidecarRestarted",
                    sidecar.getRestartCount(),
                    () -> describeRestart(sidecar)));
  }

  private static boolean startedAfter(ContainerStatus container, Instant time) {
    var running = container.getState() == null ? null : container.getState().getRunning();
    return running != null
        && running.getStartedAt() != null
        && Instant.parse(running.getStartedAt()).isAfter(time);
  }

  private static String describeRestart(ContainerStatus sidecar) {
    var end = sidecar.getLastState() == null ? null : sidecar.getLastState().getTerminated();
    return "The cache's sidecar ended%s and has resumed; this is restart %d."
        .formatted(
            end == null ? "" : " (%s, exit code %d)".formatted(end.getReason(), end.getExitCode()),
            sidecar.getRestartCount());
  }
}
