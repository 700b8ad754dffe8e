package dev.memlend.cli;

import dev.memlend.agent.report.Reporter;
import dev.memlend.protocol.AgentReport;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.BooleanSupplier;

/**
 * Something started, as {@link Foreground} sees it.
 *
 * @param resource closed once, when the process is to end
 * @param ready answers {@code /readyz}
 * @param ended completes if the service ends by itself; exceptionally, if it failed
 * @param documents served beside the metrics, by path
 */
record Service(
    AutoCloseable resource,
    BooleanSupplier ready,
    CompletionStage<?> ended,
    Map<String, Document> documents) {
  Service(AutoCloseable resource, BooleanSupplier ready, CompletionStage<?> ended) {
    this(resource, ready, ended, Map.of());
  }

  /** A service that runs until it is closed. */
  Service(AutoCloseable resource, BooleanSupplier ready) {
    this(resource, ready, new CompletableFuture<Void>());
  }

  /** An agent, which also serves its report to the operator. */
  static Service ofAgent(AutoCloseable agent, BooleanSupplier ready, Reporter reporter) {
    AutoCloseable both =
        () -> {
          try (agent) {
            reporter.close();
          }
        };
    return new Service(
        both, ready, new CompletableFuture<Void>(), Map.of(AgentReport.PATH, reporter::answer));
  }

  @FunctionalInterface
  interface Document {
    byte[] toJson(String query);
  }

  @FunctionalInterface
  interface Starter {
    Service start(MeterRegistry registry) throws IOException;
  }
}
