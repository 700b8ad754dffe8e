package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.letFilesSettle;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Executors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Thousands of open files and a stuttering agent, within the memory that a sidecar is given. */
@Tag("system")
class ManyOpenFilesTest {
  private static final int FILES = 4000;
  private static final int FILE_BYTES = 20_000;
  private static final int SIDECAR_MEBIBYTES = 224 + 1;

  @RegisterExtension final Machine machine = new Machine();

  @Test
  void memoryAndDescriptorsStayFlat() throws Exception {
    var agents = List.of(machine.freeAddress());
    var agent = machine.startAgent(agents.getFirst());
    for (int file = 0; file < FILES; file++) {
      Files.write(machine.folder("origin").resolve("f" + file), content(file));
    }
    var group = machine.memoryGroup(SIDECAR_MEBIBYTES);
    Path mountPoint = machine.folder("mount");
    var mount =
        machine
            .inside(group, "MEMLEND_JAVA_OPTS=-Xmx48m")
            .startMount(machine.folder("origin"), mountPoint, agents);
    letFilesSettle();

    var files = new ArrayList<Descriptor>();
    var resident = new ArrayList<Long>();
    try (var readers = Executors.newFixedThreadPool(16)) {
      for (int file = 0; file < FILES; file++) {
        files.add(Directories.open(Name.of(mountPoint.resolve("f" + file)), OpenFlags.DIRECT));
      }
      for (int round = 0; round < 8; round++) {
        agent.signal(round % 3 == 1 ? "STOP" : "CONT");
        for (var read :
            IntStream.range(0, FILES)
                .mapToObj(
                    file ->
                        readers.submit(() -> Arrays.equals(read(files.get(file)), content(file))))
                .toList()) {
          assertThat(read.get()).isTrue();
        }
        assertThat(mount.openDescriptors()).isLessThan(FILES + 200);
        resident.add(mount.anonymousBytes());
      }
    } finally {
      files.forEach(Descriptor::close);
    }
    // Each round reads 80 MB, and the compiler alone may take 24 MiB at any time.
    assertThat(resident.getLast()).as("%s", resident).isLessThan(resident.get(3) + (32 << 20));
    assertThat(mount.metrics().get("memlend_cache_agent_failures_total")).isPositive();
    group.assertNoOomKill();
  }

  private static byte[] content(int file) {
    byte[] bytes = new byte[FILE_BYTES];
    new SplittableRandom(file).nextBytes(bytes);
    return bytes;
  }

  private static byte[] read(Descriptor file) throws IOException {
    try (var arena = Arena.ofConfined()) {
      var buffer = arena.allocate(FILE_BYTES);
      return buffer.asSlice(0, Io.readAt(file.fd(), 0, buffer)).toArray(JAVA_BYTE);
    }
  }
}
