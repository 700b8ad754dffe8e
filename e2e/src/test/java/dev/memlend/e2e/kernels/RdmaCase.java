package dev.memlend.e2e.kernels;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.AgentMemory;
import dev.memlend.e2e.Command;
import dev.memlend.e2e.Metrics;
import dev.memlend.e2e.standalone.Daemon;
import dev.memlend.e2e.standalone.Machine;
import dev.memlend.protocol.Secret;
import dev.memlend.sidecar.Shell;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterTestExecutionCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.RegisterExtension;

/** An agent and a mount over soft-RoCE, each with a container's 8 MiB of locked memory. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class RdmaCase {
  private static final long FILE_BYTES = 8 << 20;
  private static final Path COUNTERS = Path.of("/sys/class/infiniband/rxe0/ports/1/hw_counters");

  /** Freed memory is overwritten, so that a use of it in the native library shows every time. */
  private static final List<String> AS_IN_A_CONTAINER =
      List.of(
          "env",
          "GLIBC_TUNABLES=glibc.malloc.tcache_count=0:glibc.malloc.perturb=165",
          "prlimit",
          "--memlock=8388608",
          "setpriv",
          "--bounding-set=-ipc_lock");

  /** A page takes many packets of soft-RoCE's 1 KiB. */
  private static final long LEAST_PACKETS = FILE_BYTES / 1024;

  private static final Machine machine = new Machine();

  @RegisterExtension static final BeforeAllCallback SET_UP = machine::beforeEach;
  @RegisterExtension static final AfterAllCallback TEAR_DOWN = machine::afterEach;

  @RegisterExtension
  static final AfterTestExecutionCallback LOGS =
      context -> context.getExecutionException().ifPresent(_ -> printLogs());

  private static Daemon agent;
  private static Daemon mount;
  private static Path origin;
  private static Path folder;

  @BeforeAll
  static void start() throws IOException {
    Guest.require();
    origin = machine.folder("origin");
    folder = machine.folder("mount");
    Shell.run(
        origin,
        """
        head -c %d /dev/urandom >file
        ip link add v0 type veth peer name v1; ip address add 192.0.2.1/24 dev v0
        ip link set v0 up; ip link set v1 up; rdma link add rxe0 type rxe netdev v0
        """
            .formatted(FILE_BYTES));
    String key =
        "--key-file="
            + Files.writeString(machine.home().resolve("key"), Secret.generate().toBase64());
    String address = machine.freeAddress();
    agent =
        machine
            .through(AS_IN_A_CONTAINER)
            .startAgent(AgentMemory.RECLAIMABLE, address, "--rdma=192.0.2.1", key);
    mount =
        machine
            .through(AS_IN_A_CONTAINER)
            .startMount(origin, folder, List.of(address), "--rdma", key);
  }

  @Test
  @Order(1)
  void warmReadsCrossTheDeviceAndPinOnlyTheirBuffers() throws IOException {
    warm();
    long before = packets();

    assertThat(read().bytesFrom("remote")).isGreaterThan(FILE_BYTES * 3 / 4);

    assertThat(packets() - before).isGreaterThan(LEAST_PACKETS * 3 / 4);
    long connections = agent.metrics().get("memlend_agent_rdma_connections");
    assertThat(agent.memoryBytes("VmPin")).isBetween(1L, connections * (320 << 10));
    assertThat(mount.toString()).doesNotContain("Using TCP");
  }

  @Test
  @Order(2)
  void theKernelStillTakesTheLentPagesBack() throws IOException {
    eventually("the pages to be the kernel's to drop")
        .until(() -> lazilyFreeBytes() >= FILE_BYTES / 2);

    // It fails once there is nothing more to take.
    Command.run("sh", "-c", "echo 2G >/sys/fs/cgroup/memory.reclaim");

    assertThat(lazilyFreeBytes()).isLessThan(FILE_BYTES / 8);
    assertThat(read().bytesFrom("volume")).isGreaterThan(FILE_BYTES / 4);
    warm();
  }

  @Test
  @Order(3)
  void parallelReadersGetMoreConnections() {
    eventually("more connections than librdmacm has room for at first")
        .until(
            () -> {
              Shell.run(
                  folder,
                  "for _ in 1 2 3 4; do dd if=file of=/dev/null iflag=direct bs=1M status=none & done; wait");
              return agent.metrics().get("memlend_agent_rdma_connections") > 4;
            });

    assertThat(mount.toString()).doesNotContain("WARN");
  }

  @Test
  @Order(4)
  void aLinkThatGoesDownCostsOnlyMissesAndOneLine() throws IOException {
    Shell.run(origin, "ip link set v0 down");

    warm();
    long before = packets();

    assertThat(read().bytesFrom("remote")).isGreaterThan(FILE_BYTES * 3 / 4);
    assertThat(packets() - before).isLessThan(LEAST_PACKETS / 8);
    assertThat(mount.toString().lines().filter(line -> line.contains("WARN")))
        .singleElement()
        .asString()
        .contains("Using TCP to agent");
  }

  private static void printLogs() {
    System.err.println(agent + "\n" + mount);
  }

  private static void warm() {
    eventually("the file to be cached").until(() -> read().bytesFrom("volume") == 0);
  }

  private static Metrics read() throws IOException {
    Metrics before = mount.metrics();
    Shell.run(folder, "dd if=file iflag=direct bs=1M status=none | cmp - " + origin + "/file");
    return mount.metrics().since(before);
  }

  private static long packets() throws IOException {
    return Long.parseLong(Files.readString(COUNTERS.resolve("rcvd_pkts")).strip());
  }

  private static long lazilyFreeBytes() throws IOException {
    String sizes = Files.readString(Path.of("/proc/" + agent.pid() + "/smaps_rollup"));
    return Long.parseLong(sizes.replaceFirst("(?s).*LazyFree:\\s*(\\d+).*", "$1")) << 10;
  }
}
