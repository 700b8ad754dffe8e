package dev.memlend.bench;

import dev.memlend.e2e.standalone.Machine;
import dev.memlend.linux.Mounts;
import dev.memlend.sidecar.Filer;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** A {@link Filer} whose files are in RAM, and a mount of it with two agents. */
final class FilerLab {
  final Path backing;
  final Filer filer;
  final Agents agents;
  final Mount mount;

  FilerLab(Machine machine) throws IOException {
    Machine.require(Files.isWritable(Path.of("/proc/sys/vm/drop_caches")), "it needs root");
    backing = machine.folder("backing");
    Mounts.mount("tmpfs", backing, "tmpfs", "mode=755,size=1g");
    machine.<AutoCloseable>closeAtEnd(() -> Mounts.forceUnmount(backing));
    filer = machine.closeAtEnd(Filer.mount(backing, machine.folder("filer")));
    agents = Agents.start(machine, 2, 768 << 20);
    Path folder = machine.folder("mount");
    String[] flags = {"--local-cache", "" + Effort.LOCAL_TIER_BYTES};
    mount =
        new Mount(folder, machine.startMount(filer.folder(), folder, agents.addresses(), flags));
  }

  /** Files that are all holes, so that a case can miss without end. */
  void makeSparse(List<String> names, long bytes) throws IOException {
    for (String name : names) {
      try (var file = new RandomAccessFile(backing.resolve(name).toFile(), "rw")) {
        file.setLength(bytes);
      }
    }
  }
}
