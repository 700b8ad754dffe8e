package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.Waits.letFilesSettle;
import static dev.memlend.sidecar.OpenFile.random;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.Filer;
import dev.memlend.sidecar.OpenFile;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What mounts share of the files that they have written. */
@Tag("system")
class SeveralWritersTest {
  private static final int FILES = 100;
  private static final int HALF = 250_000;

  @RegisterExtension final Machine machine = new Machine();
  private final Map<String, Daemon> mounts = new HashMap<>();
  private Path origin;
  private List<String> agents;

  @BeforeEach
  void startAnAgent() throws IOException {
    origin = machine.folder("origin");
    agents = List.of(machine.freeAddress());
    machine.startAgent(agents.getFirst(), "--lend", "512Mi");
  }

  @ParameterizedTest(name = "on a network volume: {0}")
  @ValueSource(booleans = {false, true})
  void twoWritersOfOneFileAndAThirdMountAgreeWithTheVolumeAndGetWarm(boolean network)
      throws Exception {
    for (int file = 0; file < FILES; file++) {
      Files.write(origin.resolve("f" + file), random(file, 2 * HALF));
    }
    for (String name : List.of("a", "b", "third")) {
      mount(name, network ? client(name).folder() : origin);
    }
    letFilesSettle();
    var together = new CyclicBarrier(2);
    List<Callable<Void>> writers =
        List.of(() -> writeHalves("a", 0, together), () -> writeHalves("b", HALF, together));
    try (var threads = Executors.newCachedThreadPool()) {
      for (var writer : threads.invokeAll(writers)) {
        writer.get();
      }
    }
    letFilesSettle();

    // On a network volume a mount trusts a young file only once it has itself seen it stay the
    // same.
    for (int pass = 0; pass < 2; pass++) {
      for (String name : List.of("third", "a", "b")) {
        assertThat(wrongFiles(name)).as("wrong on %s", name).isEmpty();
      }
      letFilesSettle();
    }
    for (var mount : mounts.entrySet()) {
      var before = mount.getValue().metrics();
      assertThat(wrongFiles(mount.getKey())).isEmpty();
      mount.getValue().metrics().since(before).assertWarm(2L * HALF * FILES);
    }
  }

  @ParameterizedTest(name = "single writer: {0}")
  @ValueSource(booleans = {false, true})
  void aCheckpointIsNotReadBackAfterItsClose(boolean singleWriter) throws Exception {
    var filer = client("a");
    var mount =
        singleWriter ? mount("a", filer.folder(), "--single-writer") : mount("a", filer.folder());
    Files.write(machine.folder("a").resolve("checkpoint"), random(1, 20_000_000));
    letFilesSettle();
    // It offers what it still has to before it ends.
    mount.signal("TERM");
    assertThat(mount.awaitExit()).isZero();
    assertThat(filer.calls(Filer.Op.READ)).isZero();
    assertThat(filer.bytesWritten()).isEqualTo(20_000_000);
  }

  @Test
  void aSingleWritersFileIsWarmElsewhereAfterALateRename() throws Exception {
    byte[] content = random(1, 20_000_000);
    var writer = mount("a", origin, "--single-writer", "--local-cache", "64Mi");
    var reader = mount("b", origin, "--single-writer");
    Path part = Files.write(machine.folder("a").resolve("part"), content);
    letFilesSettle();
    Files.move(part, part.resolveSibling("whole"));
    letFilesSettle();
    eventually("the pages to reach the agent")
        .until(() -> writer.metrics().get("memlend_cache_puts_pending") == 0);
    assertThat(machine.folder("b").resolve("whole")).hasBinaryContent(content);
    reader.metrics().assertWarm(content.length);
    assertThat(writer.metrics().get("memlend_cache_volume_bytes_total")).isZero();
  }

  @Test
  void aFillIsNotServedFromTheNodesOwnPageCache() throws Exception {
    Files.write(origin.resolve("f"), random(1, HALF));
    var filer = client("a").keepPageCache(true);
    mount("a", filer.folder());
    try (var _ = FileChannel.open(machine.folder("a").resolve("f"))) {
      letFilesSettle();
      assertThat(filer.folder().resolve("f")).hasBinaryContent(random(1, HALF));
      assertThat(filer.folder().resolve("f")).hasBinaryContent(random(1, HALF));
      assertThat(filer.bytesRead()).isEqualTo(HALF);
      assertThat(machine.folder("a").resolve("f")).hasBinaryContent(random(1, HALF));
      assertThat(filer.bytesRead()).isEqualTo(2L * HALF);
    }
  }

  private Filer client(String name) throws IOException {
    return machine
        .closeAtEnd(Filer.mount(origin, machine.folder("volume-" + name)))
        .delay(Duration.ofNanos(200_000));
  }

  private Daemon mount(String name, Path volume, String... flags) throws IOException {
    mounts.put(name, machine.startMount(volume, machine.folder(name), agents, flags));
    return mounts.get(name);
  }

  private Void writeHalves(String mount, int offset, CyclicBarrier together) throws Exception {
    for (int file = 0; file < FILES; file++) {
      Path path = machine.folder(mount).resolve("f" + file);
      try (var channel = FileChannel.open(path, READ, WRITE)) {
        assertThat(Files.readAllBytes(path)).hasSize(2 * HALF);
        try (var _ = channel.lock(offset, HALF, /* shared= */ false)) {
          var half = ByteBuffer.wrap(random(-1L - file - offset, HALF));
          together.await(60, TimeUnit.SECONDS);
          assertThat(channel.write(half, offset)).isEqualTo(HALF);
        }
      }
    }
    return null;
  }

  /** Its reads reach the mount's server, whatever the kernel has cached. */
  private List<Integer> wrongFiles(String mount) {
    var wrong = new ArrayList<Integer>();
    for (int file = 0; file < FILES; file++) {
      var expected = ByteBuffer.allocate(2 * HALF);
      expected.put(random(-1L - file, HALF)).put(random(-1L - file - HALF, HALF));
      try (var open = OpenFile.open(machine.folder(mount).resolve("f" + file), OpenFlags.DIRECT)) {
        if (!Arrays.equals(open.read(0, 4 * HALF), expected.array())) {
          wrong.add(file);
        }
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
    eventually("the pages to reach the agent")
        .until(() -> mounts.get(mount).metrics().get("memlend_cache_puts_pending") == 0);
    return wrong;
  }
}
