package dev.memlend.bench;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.standalone.Cgroup;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.stream.Stream;

/**
 * ext4 on a loop device, held to a cloud disk's 3,000 IOPS and 125 MB/s for the programs in its
 * {@link #group}. Others, such as those that prepare a benchmark, are not held back.
 */
final class SlowVolume implements AutoCloseable {
  private static final int SECTOR_BYTES = 512;

  final Path folder;
  final Cgroup group;
  private final String device;

  SlowVolume(Path scratch) throws IOException {
    group = new Cgroup("blkio");
    folder = Files.createDirectory(scratch.resolve("volume"));
    // The image is sparse, and in RAM so that the machine's own disk adds nothing to the limits.
    // Without noatime, a first read of each file would be a write as well.
    device =
        Command.run(
                "sh",
                "-ec",
                """
                cd "$0"; mkdir disk; mount -t tmpfs -o size=8G tmpfs disk; trap 'umount -l disk' EXIT
                truncate -s 8G disk/image
                mkfs.ext4 -q -N 200000 -J size=32 -E lazy_itable_init=0,lazy_journal_init=0 disk/image
                mount -o loop,noatime disk/image volume; mountpoint -d volume""",
                scratch.toString())
            .orFail();
    for (String way : List.of("read", "write")) {
      group.write("blkio.throttle." + way + "_iops_device", device + " 3000");
      group.write("blkio.throttle." + way + "_bps_device", device + " 125000000");
    }
  }

  ProcessBuilder throttled(String... command) {
    return new ProcessBuilder(Stream.concat(group.entry().stream(), Stream.of(command)).toList());
  }

  /** Runs a job of this JVM, and the threads that it starts, under the limits. */
  <T> T throttled(Callable<T> job) throws Exception {
    try (var thread = Executors.newSingleThreadExecutor()) {
      return thread
          .submit(
              () -> {
                group.write("tasks", "0");
                return job.call();
              })
          .get();
    }
  }

  /** All that the device has delivered, by the kernel's count. */
  long bytesRead() throws IOException {
    String stat = Files.readString(Path.of("/sys/dev/block", device, "stat"));
    return Long.parseLong(stat.strip().split(" +", -1)[2]) * SECTOR_BYTES;
  }

  /** Empties the volume's page cache of file content, so that reads reach the device. */
  void dropPageCache() throws IOException {
    Command.run("sync", "--file-system", folder.toString()).orFail();
    try (var paths = Files.walk(folder)) {
      for (Path path : paths.filter(Files::isRegularFile).toList()) {
        try (var file = Directories.open(Name.of(path), 0)) {
          Io.dropFromPageCache(file.fd(), 0, 0);
        }
      }
    }
  }

  @Override
  public void close() {
    group.close();
    Command.run("umount", "--lazy", folder.toString()).orFail();
  }
}
