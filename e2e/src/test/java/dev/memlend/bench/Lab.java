package dev.memlend.bench;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Waits;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;

/** A slow volume in a network of its own, and the agents and mounts that cache it. */
final class Lab {
  private static final int MOST_FILLS = 8;

  /** Reads all of the data once, from wherever it is shown. */
  interface Pass {
    void readAll(Path folder) throws Exception;
  }

  final Machine machine;
  final SlowVolume volume;

  /** The folder on the volume that mounts show. */
  final Path data;

  private int mounts;

  Lab(Machine machine) throws IOException {
    this.machine = machine;
    machine.closeAtEnd(new PrivateNetwork());
    volume = machine.closeAtEnd(new SlowVolume(machine.home()));
    data = Files.createDirectory(volume.folder.resolve("data"));
  }

  /** Writes a file that does not compress. */
  Path write(String name, long bytes) throws IOException {
    var random = new SplittableRandom(name.hashCode());
    byte[] block = new byte[(int) Math.min(bytes, 1 << 20)];
    Path file = data.resolve(name);
    try (var out = Files.newOutputStream(file)) {
      for (long left = bytes; left > 0; left -= block.length) {
        random.nextBytes(block);
        out.write(block, 0, (int) Math.min(left, block.length));
      }
    }
    return file;
  }

  /** Makes the files old enough to be cached, and cold. */
  void settle() throws IOException {
    volume.dropPageCache();
    Waits.letFilesSettle();
  }

  /** Gives a file a new version, of which no cache has a page. */
  static void outdate(Path file) throws IOException {
    Files.setLastModifiedTime(file, FileTime.from(Instant.now()));
  }

  /** Two agents with ample room for so many bytes. */
  Agents agentsFor(long bytes) throws IOException {
    return Agents.start(machine, 2, bytes * 5 / 4 + (256 << 20));
  }

  /** A mount with nothing in its local tier, under the volume's limits. */
  Mount mount(Agents agents, String... flags) throws IOException {
    return mount(List.of(), agents, flags);
  }

  Mount mount(List<String> environment, Agents agents, String... flags) throws IOException {
    machine.inside(volume.group, environment.toArray(String[]::new));
    return start(agents, flags);
  }

  /** Gives the agents all that a pass reads, through a mount that the volume does not hold back. */
  void fill(Agents agents, Pass pass, String... flags) throws Exception {
    Mount filler = start(agents, neverBypassing(flags));
    long before = -1;
    for (int fills = 0; filler.volumeBytes() > before; fills++) {
      assertThat(fills).as("passes that read from the volume").isLessThan(MOST_FILLS);
      before = filler.volumeBytes();
      pass.readAll(filler.folder());
      filler.awaitPuts();
    }
    filler.stop();
  }

  /** A pass over one file. */
  Pass passOver(String name) {
    return folder -> Fio.sequential(volume).read(folder.resolve(name));
  }

  Path nextMountPoint() throws IOException {
    return machine.folder("mount" + mounts);
  }

  private static String[] neverBypassing(String... flags) {
    var words = new ArrayList<>(List.of(flags));
    if (!words.contains("--bypass")) {
      words.addAll(List.of("--bypass", "never"));
    }
    return words.toArray(String[]::new);
  }

  private Mount start(Agents agents, String... flags) throws IOException {
    Path folder = nextMountPoint();
    mounts++;
    return Mount.start(machine, data, folder, agents, flags);
  }
}
