package dev.memlend.bench;

import dev.memlend.e2e.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * ext4 on a loop device, held to a cloud disk's 3,000 IOPS and 125 MB/s for the programs that
 * {@link #throttled} starts.
 */
final class SlowVolume implements AutoCloseable {
  final Path folder;
  private final Path group;

  SlowVolume(Path scratch) throws IOException {
    folder = Files.createDirectory(scratch.resolve("volume"));
    String device =
        Command.run(
                "sh",
                "-ec",
                """
        cd "$0"; truncate -s 1G image; mkfs.ext4 -q -E lazy_itable_init=0,lazy_journal_init=0 image
        mount -o loop image volume; mountpoint -d volume""",
                scratch.toString())
            .orFail();
    String own =
        Files.readString(Path.of("/proc/self/cgroup"))
            .replaceFirst("(?s).*:blkio:([^\n]*).*", "$1");
    group = Files.createTempDirectory(Path.of("/sys/fs/cgroup/blkio" + own), "memlend-bench");
    for (String way : List.of("read", "write")) {
      Files.writeString(group.resolve("blkio.throttle." + way + "_iops_device"), device + " 3000");
      Files.writeString(
          group.resolve("blkio.throttle." + way + "_bps_device"), device + " 125000000");
    }
  }

  ProcessBuilder throttled(String... command) {
    var words =
        new ArrayList<>(
            List.of("sh", "-c", "echo $$ >\"$0\"/cgroup.procs && exec \"$@\"", group.toString()));
    words.addAll(List.of(command));
    return new ProcessBuilder(words);
  }

  @Override
  public void close() throws IOException {
    Command.run("umount", folder.toString()).orFail();
    Files.delete(group);
  }
}
