package dev.memlend.bench;

import dev.memlend.e2e.Waits;
import dev.memlend.e2e.standalone.Machine;
import dev.memlend.linux.Mounts;
import dev.memlend.sidecar.Filer;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/**
 * A {@link Filer} whose files are in RAM, and the agents and mounts that cache it. Mounts read it
 * past its page cache, so several stand for pods on different nodes.
 */
final class FilerLab {
  private static final Duration QUIET = Duration.ofMillis(300);

  final Path backing;
  final Filer filer;
  final Agents agents;

  private final Machine machine;
  private int mounts;

  FilerLab(Machine machine, int agentCount, long lentBytes) throws IOException {
    Machine.require(Files.isWritable(Path.of("/proc/sys/vm/drop_caches")), "it needs root");
    this.machine = machine;
    backing = machine.folder("backing");
    Mounts.mount("tmpfs", backing, "tmpfs", "mode=755,size=2g");
    machine.<AutoCloseable>closeAtEnd(() -> Mounts.forceUnmount(backing));
    filer = machine.closeAtEnd(Filer.mount(backing, machine.folder("filer")));
    agents = Agents.start(machine, agentCount, lentBytes);
  }

  Mount mount(String... flags) throws IOException {
    return Mount.start(machine, filer.folder(), machine.folder("mount" + mounts++), agents, flags);
  }

  /** Files that are all holes, so that a case can miss without end. */
  void makeSparse(List<String> names, long bytes) throws IOException {
    for (String name : names) {
      try (var file = new RandomAccessFile(backing.resolve(name).toFile(), "rw")) {
        file.setLength(bytes);
      }
    }
  }

  /** Gives the files a new version, of which no cache has a page, and which these will cache. */
  void renew(List<String> names, List<Mount> readers) throws IOException {
    for (String name : names) {
      Lab.outdate(backing.resolve(name));
      // A mount caches a young file only once it has itself seen it unchanged for a while.
      for (Mount mount : readers) {
        Files.newInputStream(mount.folder().resolve(name)).close();
      }
    }
    Waits.letFilesSettle();
  }

  /** The volume's count once reads have ceased, so with those that no reader waited for. */
  long bytesReadOnceQuiet() throws InterruptedException {
    long before;
    do {
      before = filer.bytesRead();
      Thread.sleep(QUIET);
    } while (filer.bytesRead() > before);
    return before;
  }

  long newestChangeMillis() throws IOException {
    try (var paths = Files.walk(backing)) {
      return paths
          .mapToLong(path -> path.toFile().lastModified())
          .filter(millis -> millis <= System.currentTimeMillis())
          .max()
          .orElseThrow();
    }
  }
}
