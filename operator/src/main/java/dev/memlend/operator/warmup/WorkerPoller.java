package dev.memlend.operator.warmup;

import io.fabric8.kubernetes.api.model.ContainerStatus;
import io.fabric8.kubernetes.api.model.Pod;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** Asks a warm-up's pods how far they are. They hold no API token with which to say so. */
final class WorkerPoller implements AutoCloseable {
  private static final Duration TIMEOUT = Duration.ofSeconds(2);

  private final HttpClient http =
      HttpClient.newBuilder()
          .version(HttpClient.Version.HTTP_1_1)
          .proxy(HttpClient.Builder.NO_PROXY)
          .connectTimeout(TIMEOUT)
          .build();

  /** Leaves out the pods that do not answer, as behind a NetworkPolicy. */
  List<WorkerReport> reportsOf(List<Pod> pods) {
    var answers = pods.stream().map(this::ask).toList();
    return answers.stream().map(CompletableFuture::join).flatMap(Optional::stream).toList();
  }

  private CompletableFuture<Optional<WorkerReport>> ask(Pod pod) {
    for (ContainerStatus container : pod.getStatus().getContainerStatuses()) {
      var state = container.getState();
      if (state == null || !container.getName().equals(WarmupJob.CONTAINER)) {
        continue;
      }
      if (state.getTerminated() != null) {
        return CompletableFuture.completedFuture(
            WorkerReport.parse(state.getTerminated().getMessage()));
      }
      if (state.getRunning() != null && pod.getStatus().getPodIP() != null) {
        return fetch(pod.getStatus().getPodIP());
      }
    }
    return CompletableFuture.completedFuture(Optional.empty());
  }

  private CompletableFuture<Optional<WorkerReport>> fetch(String address) {
    String host = address.contains(":") ? "[" + address + "]" : address;
    var request =
        HttpRequest.newBuilder(URI.create("http://" + host + ":" + WorkerReport.PORT + "/"))
            .build();
    var exchange =
        http.sendAsync(
            request, BodyHandlers.limiting(BodyHandlers.ofString(), WorkerReport.MAX_BYTES));
    // A request's own timeout does not cover its body.
    return exchange
        .thenApply(response -> WorkerReport.parse(response.body()))
        .orTimeout(TIMEOUT.toMillis(), TimeUnit.MILLISECONDS)
        .exceptionally(
            _ -> {
              exchange.cancel(true);
              return Optional.empty();
            });
  }

  @Override
  public void close() {
    http.shutdownNow();
  }
}
