package dev.memlend.operator.warmup;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.operator.insight.scrape.Fetcher;
import dev.memlend.protocol.Endpoint;
import io.fabric8.kubernetes.api.model.ContainerStatus;
import io.fabric8.kubernetes.api.model.Pod;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.stream.Gatherers;

/** Asks a warm-up's pods how far they are. They hold no API token with which to say so. */
record WorkerPoller(int port) {
  private static final Fetcher FETCHER =
      Fetcher.overHttp(Duration.ofSeconds(2), WorkerReport.MAX_BYTES);

  /** Leaves out the pods that do not answer, as behind a NetworkPolicy. */
  List<WorkerReport> reportsOf(List<Pod> pods) {
    return pods.stream()
        .gather(Gatherers.mapConcurrent(Math.max(1, pods.size()), this::reportOf))
        .flatMap(Optional::stream)
        .toList();
  }

  private Optional<WorkerReport> reportOf(Pod pod) {
    for (ContainerStatus container : pod.getStatus().getContainerStatuses()) {
      var state = container.getState();
      if (state == null || !container.getName().equals(WarmupJob.CONTAINER)) {
        continue;
      }
      if (state.getTerminated() != null) {
        return WorkerReport.parse(state.getTerminated().getMessage());
      }
      if (state.getRunning() != null && pod.getStatus().getPodIP() != null) {
        try {
          var address = new Endpoint(pod.getStatus().getPodIP(), port);
          return WorkerReport.parse(new String(FETCHER.get(address, "/"), UTF_8));
        } catch (IOException _) {
          return Optional.empty();
        }
      }
    }
    return Optional.empty();
  }
}
