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

  private static final int MAX_MESSAGE_LENGTH = 500;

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
        pool.workloads().stream()
            .flatMap(pod -> Stream.concat(failures(pod, now), restarts(pod, now))));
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

  /**
   * One Event for each reason that a sidecar has given for ending, such as a bucket's wrong key.
   */
  private static Stream<PendingEvent> failures(Pod pod, Instant now) {
    return pod.getStatus().getInitContainerStatuses().stream()
        .filter(each -> each.getName().equals(Api.SIDECAR))
        .flatMap(sidecar -> Stream.ofNullable(sidecar.getLastState()))
        .flatMap(state -> Stream.ofNullable(state.getTerminated()))
        .filter(end -> end.getMessage() != null && end.getMessage().startsWith(Api.SIDECAR_FAILURE))
        .filter(
            end ->
                end.getFinishedAt() != null
                    && Instant.parse(end.getFinishedAt()).isAfter(now.minus(MAX_EVENT_AGE)))
        .map(end -> end.getMessage().substring(Api.SIDECAR_FAILURE.length()))
        .map(
            message ->
                new PendingEvent(
                    pod,
                    PendingEvent.Type.WARNING,
                    "SidecarFailed",
                    Integer.toUnsignedLong(message.hashCode()),
                    () -> message.substring(0, Math.min(message.length(), MAX_MESSAGE_LENGTH))));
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
