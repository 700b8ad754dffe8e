package dev.memlend.cli;

import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.BooleanSupplier;

/**
 * Something started, as {@link Foreground} sees it.
 *
 * @param resource closed once, when the process is to end
 * @param ready answers {@code /readyz}
 * @param ended completes if the service ends by itself; exceptionally, if it failed
 */
record Service(AutoCloseable resource, BooleanSupplier ready, CompletionStage<?> ended) {
  /** A service that runs until it is closed. */
  Service(AutoCloseable resource, BooleanSupplier ready) {
    this(resource, ready, new CompletableFuture<Void>());
  }

  @FunctionalInterface
  interface Starter {
    Service start(MeterRegistry registry) throws IOException;
  }
}
