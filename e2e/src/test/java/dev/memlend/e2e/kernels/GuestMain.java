package dev.memlend.e2e.kernels;

import java.util.HashMap;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.platform.engine.DiscoverySelector;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/** Runs the named cases, without Maven. It fails unless some ran and all passed. */
final class GuestMain implements TestExecutionListener {
  private final Map<TestIdentifier, Long> startNanos = new HashMap<>();
  private int passed;
  private int failed;

  private GuestMain() {}

  public static void main(String[] args) {
    var results = new GuestMain();
    var selectors = Stream.of(args[0].split(",", -1)).map(GuestMain::select).toList();
    LauncherFactory.create()
        .execute(LauncherDiscoveryRequestBuilder.request().selectors(selectors).build(), results);
    System.out.printf("%d passed, %d failed%n", results.passed, results.failed);
    System.exit(results.passed > 0 && results.failed == 0 ? 0 : 1);
  }

  private static DiscoverySelector select(String name) {
    String[] parts = name.split("\\.", 2);
    String type =
        Stream.of("dev.memlend.e2e.kernels.", "dev.memlend.sidecar.csi.")
            .map(prefix -> prefix + parts[0] + "Case")
            .filter(
                each -> ClassLoader.getSystemResource(each.replace('.', '/') + ".class") != null)
            .findFirst()
            .orElseThrow(() -> new IllegalArgumentException("there is no case named " + name));
    return parts.length == 1
        ? DiscoverySelectors.selectClass(type)
        : DiscoverySelectors.selectMethod(type, parts[1]);
  }

  @Override
  public void executionStarted(TestIdentifier test) {
    startNanos.put(test, System.nanoTime());
  }

  @Override
  public void executionSkipped(TestIdentifier test, String reason) {
    failed++;
    System.out.printf("SKIPPED %s: %s%n", test.getDisplayName(), reason);
  }

  @Override
  public void executionFinished(TestIdentifier test, TestExecutionResult result) {
    boolean ok = result.getStatus() == TestExecutionResult.Status.SUCCESSFUL;
    passed += ok && test.isTest() ? 1 : 0;
    failed += ok ? 0 : 1;
    System.out.printf(
        "%-6s %4.0f s  %s%n",
        !ok ? "FAILED" : test.isTest() ? "passed" : "ended",
        (System.nanoTime() - startNanos.get(test)) / 1e9,
        test.getDisplayName());
    result.getThrowable().ifPresent(GuestMain::print);
  }

  /** Only the project's frames, as the console is slow. */
  private static void print(Throwable failure) {
    for (var cause = failure; cause != null; cause = cause.getCause()) {
      System.out.println(cause);
      Stream.of(cause.getStackTrace())
          .filter(frame -> frame.getClassName().startsWith("dev.memlend."))
          .forEach(frame -> System.out.println("    at " + frame));
    }
  }
}
