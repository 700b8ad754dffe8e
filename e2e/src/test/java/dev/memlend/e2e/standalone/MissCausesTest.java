package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.ClaimSpec;
import dev.memlend.e2e.S3Link;
import dev.memlend.e2e.Waits;
import dev.memlend.operator.insight.dashboard.Browser;
import dev.memlend.operator.insight.dashboard.ClusterMonitor;
import dev.memlend.operator.insight.dashboard.Dashboard;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.protocol.Endpoint;
import dev.memlend.sidecar.Rclone;
import dev.memlend.sidecar.Shell;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Provokes causes of misses in a real mount, and reads them in a browser. DashboardIT has the rest.
 */
@Tag("system")
class MissCausesTest {
  private static final String READ = "dd if=file of=/dev/null iflag=direct bs=1M status=none";

  @AutoClose static Browser browser;

  @RegisterExtension final Machine machine = new Machine();

  private Path origin;
  private Path folder;
  private String address;
  private Daemon mount;

  @BeforeAll
  static void startBrowser() {
    browser = new Browser();
  }

  @BeforeEach
  void writeAFile() throws IOException {
    origin = machine.folder("origin");
    folder = machine.folder("mount");
    address = machine.freeAddress();
    Shell.run(origin, "head -c 32M /dev/urandom >file");
  }

  @Test
  void coldThenChangingThenWrittenThenUnreachable() throws IOException {
    var agent = machine.startAgent(address);
    Waits.letFilesSettle();
    show(origin, address);

    awaitFinding("Cold", READ);
    awaitFinding("Files changing", "touch " + origin + "/file; " + READ);
    awaitFinding(
        "Just written",
        "exec 3<>own; head -c 16M /dev/urandom >&3; dd if=own of=/dev/null iflag=direct bs=1M status=none");
    agent.kill();
    awaitFinding("Agents unreachable", READ);

    mount.signal("TERM");
    assertThat(mount.awaitExit()).isZero();
    assertThat(mount.toString())
        .containsPattern(
            "The cache saved an estimated -?[0-9.]+s, and spared the volume \\d+ calls");
  }

  @Test
  void tooSmall() throws IOException {
    machine.startAgent(address, "--lend", "16Mi");
    show(origin, address);

    awaitFinding("Too small", READ);
  }

  @Test
  void slowAgent() throws IOException {
    machine.startAgent(address);
    var listener = Machine.listen();
    machine.closeAtEnd(new S3Link(Endpoint.parse(address).port(), listener)).bytesPerSecond =
        20_000_000;
    show(origin, Machine.addressOf(listener), "--bypass", "auto");

    awaitFinding("Slow agent", READ);
  }

  @Test
  void noRevision() throws IOException {
    machine.startAgent(address);
    Path bucket = machine.home().resolve("bucket");
    machine.closeAtEnd(new Rclone(origin, bucket));
    show(bucket, address);

    awaitFinding("No revision", READ);
  }

  private void show(Path volume, String agent, String... flags) throws IOException {
    mount = machine.startMount(volume, folder, List.of(agent), flags);
    long granted = 1 << 30;
    var node =
        new Inventory.Node(
            "node", "node", NodeFigures.State.LENDING, granted, 0, granted, 1, null, null);
    var claim =
        new Inventory.Claim(
            "claim",
            0,
            "team",
            "data",
            granted,
            "",
            List.of(new Inventory.Share(node, granted, 0)),
            List.of(new Inventory.Workload("pod", "pod", true, mount.statusAddress())),
            false,
            false,
            ClaimSpec.Bypass.AUTO,
            Inventory.Past.NONE,
            false);
    var monitor =
        machine.closeAtEnd(
            ClusterMonitor.start(() -> new Inventory(List.of(node), List.of(claim))));
    browser.open(machine.closeAtEnd(Dashboard.start(0, monitor)).address() + "#/claims/team/data");
    browser.awaitText(".summary", "No reads");
  }

  private void awaitFinding(String cause, String script) {
    assertThat(browser.text(".findings")).doesNotContain(cause);
    eventually(cause)
        .pollInterval(Duration.ofMillis(500))
        .untilAsserted(
            () -> {
              Shell.run(folder, script);
              assertThat(browser.text(".findings")).contains(cause);
            });
  }
}
