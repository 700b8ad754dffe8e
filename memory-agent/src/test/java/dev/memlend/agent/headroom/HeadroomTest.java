package dev.memlend.agent.headroom;

import static dev.memlend.agent.FakeKernel.GIB;
import static dev.memlend.agent.FakeKernel.MIB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.agent.FakeKernel;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class HeadroomTest {
  private static final LendingSettings NODE_OF_16_GIB =
      new LendingSettings(Long.MAX_VALUE, OptionalLong.of(GIB), OptionalLong.of(16 * GIB));

  @TempDir Path folder;
  private long seconds;

  @ParameterizedTest(name = "v{0} {1}")
  @CsvSource({
    "1,kubepods",
    "1,kubepods.slice",
    "2,kubepods",
    "2,kubepods.slice",
    "2,kubelet.slice/kubelet-kubepods.slice"
  })
  void spareIsTheLesserOfNodeAndPodsLessTheReserve(int version, String podsPath)
      throws IOException {
    var kernel = new FakeKernel(folder, version);
    var pods = kernel.group(podsPath).holds(12 * GIB, 3 * GIB, GIB, 5 * GIB);
    kernel.root.holds(-1, 4 * GIB, GIB, 6 * GIB);
    var headroom = Headroom.ofNode(kernel.roots(), kernel.mount);
    assertThat(headroom.spareBytes(NODE_OF_16_GIB)).as("pods").isEqualTo(7 * GIB);
    assertThat(headroom.lastSeen()).isEqualTo(new Headroom.Memory(16 * GIB, 11 * GIB));
    pods.holds(12 * GIB, 3 * GIB, GIB, 8 * GIB);
    assertThat(headroom.spareBytes(NODE_OF_16_GIB))
        .as("lent pages are not taken")
        .isEqualTo(7 * GIB);
    kernel.root.holds(-1, 4 * GIB, 9 * GIB, 2 * GIB);
    assertThat(headroom.spareBytes(NODE_OF_16_GIB)).as("busy cache is not free").isEqualTo(2 * GIB);
    kernel.memory(GIB, 512 * MIB);
    assertThat(headroom.spareBytes(NODE_OF_16_GIB)).as("the machine").isZero();
  }

  @ParameterizedTest(name = "v{0}")
  @ValueSource(ints = {1, 2})
  void standaloneItHeedsTheMachineAndEveryGroupAboveIt(int version) throws IOException {
    var kernel = new FakeKernel(folder, version);
    var slice = kernel.group("system.slice");
    var own = kernel.group("system.slice/memlend.service");
    kernel.runIn("/system.slice/memlend.service");
    kernel.memory(40 * GIB, 10 * GIB);
    var headroom = Headroom.ofMachine(kernel.roots());
    assertThat(headroom.spareBytes(LendingSettings.upTo(GIB))).isEqualTo(30 * GIB - 64 * GIB / 20);
    slice.holds(8 * GIB, 2 * GIB, 0, 0);
    assertThat(headroom.spareBytes(LendingSettings.upTo(GIB))).isEqualTo(5 * GIB);
    own.holds(GIB, 100 * MIB, 0, 500 * MIB);
    assertThat(headroom.spareBytes(LendingSettings.upTo(GIB))).isEqualTo((1024 - 100 - 256) * MIB);
    assertThat(headroom.lastSeen()).isEqualTo(new Headroom.Memory(GIB, 924 * MIB));
  }

  @Test
  void aContainerWithoutACgroupNamespaceFindsItsLimitAtTheTop() throws IOException {
    var kernel = new FakeKernel(folder, 1);
    kernel.runIn("/docker/0123abcd");
    kernel.root.holds(2 * GIB, GIB, 0, 0);
    assertThat(Headroom.ofMachine(kernel.roots()).spareBytes(LendingSettings.upTo(GIB)))
        .isEqualTo(512 * MIB);
  }

  @Test
  void aWrongCgroupRootIsNamed() {
    var kernel = new FakeKernel(folder, 2);
    assertThatThrownBy(() -> Headroom.ofNode(kernel.roots(), folder))
        .hasMessage("no memory cgroup is mounted at " + folder);
  }

  @ParameterizedTest(name = "v{0}")
  @ValueSource(ints = {1, 2})
  void refaultsCountOnlyWhileASharedLimitMakesTheKernelReclaim(int version) throws IOException {
    var kernel = new FakeKernel(folder, version);
    var pods = kernel.group("kubepods").holds(12 * GIB, GIB, 0, 0);
    var headroom = Headroom.ofNode(kernel.roots(), kernel.mount);
    assertThat(pressuredSamples(headroom, () -> refault(pods, kernel.root)))
        .as("no reclaim")
        .isZero();
    assertThat(pressuredSamples(headroom, () -> hitLimit(pods))).as("a one-off scan").isZero();
    assertThat(pressuredSamples(headroom, () -> refault(hitLimit(pods), kernel.root)))
        .isEqualTo(20);
    assertThat(
            pressuredSamples(
                headroom,
                () -> {
                  kernel.machineReclaims(seconds);
                  refault(kernel.root);
                }))
        .isEqualTo(20);
  }

  @ParameterizedTest(name = "v{0}")
  @ValueSource(ints = {1, 2})
  void aPodThatThrashesWithinItsOwnLimitIsNotPressureEvenOnAFullNode(int version)
      throws IOException {
    var kernel = new FakeKernel(folder, version);
    var pods = kernel.group("kubepods").holds(12 * GIB, GIB, 0, 11 * GIB);
    kernel.group("kubepods/burstable");
    var pod = kernel.group("kubepods/burstable/pod1").holds(256 * MIB, 20 * MIB, 0, 235 * MIB);
    var headroom = Headroom.ofNode(kernel.roots(), kernel.mount);
    Runnable thrash =
        () -> {
          kernel.machineReclaims(seconds);
          kernel.machineStalled(seconds * 900_000);
          pods.stalledMicros = seconds * 900_000;
          refault(hitLimit(pod), hitLimit(pods), kernel.root);
        };
    assertThat(pressuredSamples(headroom, thrash)).isZero();
    assertThat(
            pressuredSamples(
                headroom,
                () -> {
                  thrash.run();
                  refault(pods, kernel.root);
                }))
        .as("another pod suffers too")
        .isEqualTo(20);
  }

  @ParameterizedTest(name = "v{0}")
  @ValueSource(ints = {1, 2})
  void stallsCountOnlyWhileTheMachineReclaims(int version) throws IOException {
    var kernel = new FakeKernel(folder, version);
    var headroom = Headroom.ofMachine(kernel.roots());
    Runnable stall = () -> kernel.machineStalled(seconds * 300_000);
    assertThat(pressuredSamples(headroom, stall)).isZero();
    assertThat(
            pressuredSamples(
                headroom,
                () -> {
                  stall.run();
                  kernel.machineReclaims(seconds);
                }))
        .isEqualTo(20);
  }

  @ParameterizedTest(name = "for the machine: {0}")
  @ValueSource(booleans = {false, true})
  void directReclaimCountsOnlyIfItIsForTheMachine(boolean forMachine) throws IOException {
    var kernel = new FakeKernel(folder, 2);
    var headroom = Headroom.ofNode(kernel.roots(), kernel.mount);
    Runnable reclaim =
        () -> {
          kernel.reclaimsDirectly(seconds, forMachine ? seconds : 0);
          refault(kernel.root);
        };
    assertThat(pressuredSamples(headroom, reclaim)).isEqualTo(forMachine ? 20 : 0);
  }

  @Test
  void aNodeThatIsPartOfAMachineIgnoresTheMachinesStalls() throws IOException {
    var kernel = new FakeKernel(folder, 1);
    Files.delete(kernel.root.folder.resolve("release_agent"));
    kernel.root.holds(4 * GIB, GIB, 0, 3 * GIB);
    var headroom = Headroom.ofNode(kernel.roots(), kernel.mount);
    Runnable busy =
        () -> {
          kernel.machineStalled(seconds * 900_000);
          kernel.machineReclaims(seconds);
          hitLimit(kernel.root);
        };
    assertThat(pressuredSamples(headroom, busy)).isZero();
  }

  /** Of twenty, a second apart, after one that sets the baseline. */
  private int pressuredSamples(Headroom headroom, Runnable eachSecond) throws IOException {
    int underPressure = 0;
    for (int i = -1; i < 20; i++) {
      seconds++;
      eachSecond.run();
      underPressure +=
          headroom.isUnderPressure(TimeUnit.SECONDS.toNanos(seconds)) && i >= 0 ? 1 : 0;
    }
    return underPressure;
  }

  private static void refault(FakeKernel.Group... groups) {
    for (var group : groups) {
      group.refaults += 50_000;
      group.save();
    }
  }

  private static FakeKernel.Group hitLimit(FakeKernel.Group group) {
    group.limitHits += 100;
    return group.save();
  }
}
