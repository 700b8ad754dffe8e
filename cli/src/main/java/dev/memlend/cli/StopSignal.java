package dev.memlend.cli;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import picocli.CommandLine.ExitCode;

/**
 * Turns SIGTERM, SIGINT and SIGHUP into an orderly stop with exit code 0.
 *
 * <p>Java's only supported way to see a signal is a shutdown hook, after which the JVM would exit
 * with 128 plus the signal's number. So the hook waits for the main thread, then halts.
 */
final class StopSignal implements AutoCloseable {
  private final Duration grace;
  private final CompletableFuture<Void> received = new CompletableFuture<>();
  private final Thread worker = Thread.currentThread();
  private final Thread hook = new Thread(this::stop, "memlend-stop");
  private final CountDownLatch finished = new CountDownLatch(1);
  private volatile boolean clean;

  private StopSignal(Duration grace) {
    this.grace = grace;
  }

  static StopSignal install(Duration grace) {
    var signal = new StopSignal(grace);
    Runtime.getRuntime().addShutdownHook(signal.hook);
    return signal;
  }

  CompletableFuture<Void> received() {
    return received;
  }

  /** Records that the service closed without an error. */
  void markClean() {
    clean = true;
  }

  @Override
  public void close() {
    finished.countDown();
    try {
      Runtime.getRuntime().removeShutdownHook(hook);
    } catch (IllegalStateException _) {
      // The JVM is already shutting down, and the hook ends it.
    }
  }

  private void stop() {
    // A library that calls System.exit, as on a lost leadership, keeps its own exit code.
    boolean signalled =
        Thread.getAllStackTraces().keySet().stream()
            .anyMatch(thread -> thread.getName().matches("SIG[A-Z]+ handler"));
    received.complete(null);
    try {
      if (!finished.await(grace.toSeconds(), TimeUnit.SECONDS)) {
        System.err.println("memlend: still stopping after " + grace.toSeconds() + " s; giving up");
      } else if (!clean) {
        // Time to print why it failed.
        worker.join(Duration.ofSeconds(1));
      }
    } catch (InterruptedException _) {
      Thread.currentThread().interrupt();
    }
    if (signalled) {
      Runtime.getRuntime().halt(clean ? ExitCode.OK : ExitCode.SOFTWARE);
    }
  }
}
