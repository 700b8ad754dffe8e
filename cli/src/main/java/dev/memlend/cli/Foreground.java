package dev.memlend.cli;

import dev.memlend.protocol.Endpoint;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Option;

/**
 * Runs a service until a signal arrives or it ends by itself. A command takes this as a mixin:
 *
 * <pre>{@code
 * return foreground.run(registry -> {
 *   var agent = Agent.start(config, registry);
 *   return new Service(agent, agent::isReady);
 * });
 * }</pre>
 */
final class Foreground {
  /** Within the 30 s that Kubernetes allows a pod by default. */
  static final Duration GRACE = Duration.ofSeconds(25);

  @Option(
      names = "--metrics",
      paramLabel = "HOST:PORT",
      description = "Serve /metrics, /healthz and /readyz on this address.")
  private @Nullable Endpoint metrics;

  /** Returns the exit code, once the service is closed. */
  int run(Service.Starter starter) throws Exception {
    return run(GRACE, starter);
  }

  /** As the other, for a service that may take that long to close after a signal. */
  int run(Duration grace, Service.Starter starter) throws Exception {
    // The status server binds first: a taken port must fail before anything is mounted or lent.
    try (var stop = StopSignal.install(grace);
        var uncaught = UncaughtExceptionWatcher.watch();
        var status = metrics == null ? null : StatusServer.start(metrics)) {
      var service = starter.start(status == null ? new SimpleMeterRegistry() : status.registry());
      var ended = CompletableFuture.anyOf(service.ended().toCompletableFuture(), uncaught.first());
      try (var _ = service.resource()) {
        if (status != null) {
          status.serve(service.documents());
          status.reportReadiness(service.ready());
          status.reportHealth(() -> !ended.isCompletedExceptionally());
        }
        CompletableFuture.anyOf(stop.received(), ended).get();
      } catch (ExecutionException e) {
        throw e.getCause() instanceof Exception cause ? cause : e;
      }
      stop.markClean();
      return ExitCode.OK;
    }
  }
}
