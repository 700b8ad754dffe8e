package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.Waits.letFilesSettle;
import static dev.memlend.sidecar.OpenFile.random;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Errno;
import dev.memlend.linux.Io;
import dev.memlend.linux.Mounts;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.Filer;
import dev.memlend.sidecar.OpenFile;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A mount within the memory that a sidecar is given. */
@Tag("system")
class MemoryLimitTest {
  private static final int SIDECAR_MEBIBYTES = 288 + 1;
  private static final int MEBIBYTE = 1 << 20;
  private static final int CALLERS = 700;

  @RegisterExtension final Machine machine = new Machine();
  private MemoryGroup group;

  @Test
  void moreCallersThanWorkersReadAndWriteMebibytesOnASlowVolume() throws Exception {
    Path origin = machine.folder("origin");
    byte[] content = random(1, MEBIBYTE);
    for (int file = 0; file < CALLERS; file++) {
      Files.write(origin.resolve("f" + file), content);
    }
    var filer = machine.closeAtEnd(Filer.mount(origin, machine.folder("volume")));
    mount(filer.delay(Duration.ofMillis(20)).folder());
    letFilesSettle();
    var calls = new ArrayList<Callable<Long>>();
    for (int file = 0; file < CALLERS; file++) {
      Path path = machine.folder("mount").resolve("f" + file);
      calls.add(() -> readAndWrite(path, content));
    }
    try (var threads = Executors.newCachedThreadPool()) {
      for (var call : threads.invokeAll(calls)) {
        assertThat(call.get()).as("the first wrong byte").isEqualTo(-1);
      }
    }
    group.assertNoOomKill();
  }

  @Test
  void writesToATmpfsVolumeEndInAnErrorThatIsExplained() throws Exception {
    Path origin = machine.folder("origin");
    Mounts.mount("tmpfs", origin, "tmpfs", "");
    machine.closeAtEnd(() -> Mounts.forceUnmount(origin));
    var mount = mount(origin);
    var large = machine.run(List.of("dd", "if=/dev/zero", "of=mount/large", "bs=1M", "count=600"));
    group.assertNoOomKill();
    assertThat(large.err()).contains("No space left on device");
    assertThat(mount.toString()).contains("tmpfs", "memory limit");
    machine.run(List.of("rm", "mount/large")).orFail();
    machine.run(List.of("dd", "if=/dev/zero", "of=mount/small", "bs=1M", "count=8")).orFail();
  }

  @Test
  void opensThatTheHeapHasNoRoomForAreRefused() throws Exception {
    Path origin = machine.folder("origin");
    for (int file = 0; file < 13_000; file++) {
      Files.createFile(origin.resolve("f" + file));
    }
    var mount =
        machine
            .withEnvironment("MEMLEND_JAVA_OPTS=-Xmx24m")
            .startMount(origin, machine.folder("mount"), List.of(machine.freeAddress()));
    var files = new ArrayList<OpenFile>();
    try {
      OpenFile.assertFails(
          Errno.ENFILE,
          () -> {
            while (true) {
              Path next = machine.folder("mount").resolve("f" + files.size());
              files.add(OpenFile.open(next, OpenFlags.READ_ONLY));
            }
          });
      assertThat(files).hasSizeGreaterThan(11_000);
    } finally {
      files.forEach(OpenFile::close);
    }
    assertThat(mount.toString()).contains("Refusing opens");
    eventually("room again").until(() -> machine.run(List.of("cat", "mount/f0")).exitCode() == 0);
  }

  private Daemon mount(Path volume) throws IOException {
    var agents = List.of(machine.freeAddress());
    machine.startAgent(agents.getFirst(), "--lend", "1Gi");
    group = machine.memoryGroup(SIDECAR_MEBIBYTES);
    return machine
        .inside(group, "MEMLEND_JAVA_OPTS=-Xmx128m")
        .startMount(volume, machine.folder("mount"), agents);
  }

  private static long readAndWrite(Path path, byte[] content) throws IOException {
    try (var file = OpenFile.open(path, OpenFlags.READ_WRITE | OpenFlags.DIRECT);
        var arena = Arena.ofConfined()) {
      var buffer = arena.allocate(MEBIBYTE, 4096);
      for (int pass = 0; pass < 3; pass++) {
        assertThat(Io.readAt(file.fd(), 0, buffer)).isEqualTo(MEBIBYTE);
      }
      assertThat(Io.writeAt(file.fd(), 0, buffer)).isEqualTo(MEBIBYTE);
      return buffer.mismatch(MemorySegment.ofArray(content));
    }
  }
}
