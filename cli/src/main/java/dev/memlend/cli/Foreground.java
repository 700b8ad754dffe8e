package dev.memlend.cli;

import dev.memlend.protocol.Endpoint;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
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
  @Option(
      names = "--metrics",
      paramLabel = "HOST:PORT",
      description = "Serve /metrics, /healthz and /readyz on this address.")
  private @Nullable Endpoint metrics;

  /** Returns the exit code, once the service is closed. */
  int run(Service.Starter starter) throws Exception {
    // The status server binds first: a taken port must fail before anything is mounted or lent.
    try (var stop = StopSignal.install();
        var status = metrics == null ? null : StatusServer.start(metrics)) {
      var service = starter.start(status == null ? new SimpleMeterRegistry() : status.registry());
      try (var _ = service.resource()) {
        if (status != null) {
          status.serve(service.documents());
          status.reportReadiness(service.ready());
        }
        CompletableFuture.anyOf(stop.received(), service.ended().toCompletableFuture()).get();
      } catch (ExecutionException e) {
        throw e.getCause() instanceof Exception cause ? cause : e;
      }
      stop.markClean();
      return ExitCode.OK;
    }
  }
}
