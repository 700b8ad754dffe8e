package dev.memlend.cli.demo;

import dev.memlend.operator.insight.Dashboard;
import dev.memlend.operator.insight.Insight;
import java.io.IOException;
import java.net.URI;
import java.time.Duration;

/** The operator's dashboard, over the demo's processes. */
final class Showcase implements AutoCloseable {
  private static final Duration LOOK_PAUSE = Duration.ofMillis(1600);

  private final Insight insight;
  private final Dashboard dashboard;

  /** Charts the passes, which may be over before a browser opens. */
  private final Thread viewer =
      Thread.ofPlatform().name("demo-viewer").daemon().unstarted(this::look);

  private Showcase(Insight insight, Dashboard dashboard) {
    this.insight = insight;
    this.dashboard = dashboard;
  }

  static Showcase start(Rig rig) throws IOException {
    var insight = Insight.start(rig::inventory);
    try {
      var showcase = new Showcase(insight, Dashboard.start(0, insight));
      showcase.viewer.start();
      return showcase;
    } catch (IOException e) {
      insight.close();
      throw e;
    }
  }

  URI address() {
    return dashboard.address();
  }

  private void look() {
    try {
      while (true) {
        insight.look();
        Thread.sleep(LOOK_PAUSE);
      }
    } catch (InterruptedException _) {
      // Closed.
    }
  }

  @Override
  public void close() {
    viewer.interrupt();
    dashboard.close();
    insight.close();
  }
}
