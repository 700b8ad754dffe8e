package dev.memlend.cli.demo;

import dev.memlend.operator.insight.dashboard.ClusterMonitor;
import dev.memlend.operator.insight.dashboard.Dashboard;
import java.io.IOException;
import java.net.URI;
import java.time.Duration;

/** The operator's dashboard, over the demo's processes. */
final class DemoDashboard implements AutoCloseable {
  private static final Duration REFRESH_INTERVAL = Duration.ofMillis(1600);

  private final ClusterMonitor monitor;
  private final Dashboard dashboard;

  /** Charts the passes, which may be over before a browser opens. */
  private final Thread refresher =
      Thread.ofPlatform().name("demo-refresh").daemon().unstarted(this::refreshLoop);

  private DemoDashboard(ClusterMonitor monitor, Dashboard dashboard) {
    this.monitor = monitor;
    this.dashboard = dashboard;
  }

  static DemoDashboard start(DemoProcesses processes) throws IOException {
    var monitor = ClusterMonitor.start(processes::inventory);
    try {
      var dashboard = new DemoDashboard(monitor, Dashboard.start(0, monitor));
      dashboard.refresher.start();
      return dashboard;
    } catch (IOException e) {
      monitor.close();
      throw e;
    }
  }

  URI address() {
    return dashboard.address();
  }

  private void refreshLoop() {
    try {
      while (true) {
        monitor.refresh();
        Thread.sleep(REFRESH_INTERVAL);
      }
    } catch (InterruptedException _) {
      // Closed.
    }
  }

  @Override
  public void close() {
    refresher.interrupt();
    dashboard.close();
    monitor.close();
  }
}
