package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.letFilesSettle;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Metrics;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What a pod writes through the mount is on the volume, as if Memlend were not there. */
class WritesIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private static Claim claim;
  private static Volume volume;
  private static RunningPod writer;
  private static RunningPod other;

  @BeforeAll
  static void startTwoPodsOnOneVolume() {
    claim = new Claim(sandbox, "scratch", "{size: 256Mi}").apply();
    var nodes = sandbox.memlend().nodes();
    volume = Volume.create(sandbox, "scratch");
    writer =
        new Workload(sandbox, "writer", claim, volume)
            .on(nodes.get(0))
            .start()
            .awaitAgentsOf(claim);
    other =
        new Workload(sandbox, "other", claim, volume).on(nodes.get(1)).start().awaitAgentsOf(claim);
    assertThat(writer.sh("grep ' /data ' /proc/mounts")).contains(" fuse");
  }

  @Test
  void writesReachTheVolumeWithTheirOwnerAndLinks() {
    String sum =
        writer.sh(
            """
            cd /data; mkdir out
            head -c 5000000 /dev/urandom | tee out/draft | md5sum
            mv out/draft out/result; chmod 640 out/result; ln -s result out/latest
            echo one >out/log; echo two >>out/log; touch out/gone; rm out/gone
            """);

    assertThat(volume.sh("md5sum <out/latest")).isEqualTo(sum);
    assertThat(volume.sh("ls out; cat out/log").lines())
        .containsExactly("latest", "log", "result", "one", "two");
    assertThat(volume.sh("stat -c '%u:%g %a' out/result")).isEqualTo("1000:1000 640");
    assertThat(writer.sh("md5sum </data/out/latest")).isEqualTo(sum);
  }

  @Test
  void anOverwriteOnOneNodeShowsAtTheNextOpenOnAnother() {
    String checksum = "md5sum </data/model";
    writer.sh("head -c 3000000 /dev/urandom >/data/model");
    letFilesSettle();
    String before = other.sh(checksum);

    writer.sh("echo changed | dd of=/data/model bs=1 seek=1000000 conv=notrunc");

    assertThat(other.sh(checksum)).isNotEqualTo(before).isEqualTo(volume.sh("md5sum <model"));
  }

  @Test
  void aReadWriteOncePodVolumeKeepsItsPagesAcrossWritesUnasked() {
    // More than the app's memory can hold, and less than its sidecar's local tier.
    long bytes = 32 << 20;
    var disk = Volume.createForOnePod(sandbox, "disk");
    disk.sh("head -c " + bytes + " /dev/urandom >table; chmod 666 table");
    var owner = new Workload(sandbox, "owner", claim, disk).start().awaitAgentsOf(claim);
    letFilesSettle();
    String unwritten = owner.sh("md5sum </data/table");
    Metrics before = owner.sidecarMetrics();

    String written = owner.sh("exec 3<>/data/table; echo changed >&3; md5sum </data/table");

    Metrics pass = owner.sidecarMetrics().since(before);
    assertThat(written).isNotEqualTo(unwritten).isEqualTo(disk.sh("md5sum <table"));
    pass.assertVolumeAtMost(bytes * 5 / 100);
    assertThat(pass.bytesFrom("local") + pass.bytesFrom("remote")).isPositive();
  }
}
