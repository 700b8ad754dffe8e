package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.Waits.letFilesSettle;
import static dev.memlend.sidecar.OpenFile.random;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.OpenFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Mounts over {@code rclone mount} with its defaults, whose store is a server on loopback. */
@Tag("system")
class BucketMountTest {
  private static final String PREFIX = "data";
  private static final int OBJECT_BYTES = 1_000_000;
  private static final FileTime LONG_AGO = FileTime.from(Instant.parse("2020-01-01T00:00:00Z"));

  @RegisterExtension final Machine machine = new Machine();
  private Path store;
  private String address;
  private Process server;
  private List<String> agents;

  @BeforeEach
  void startTheStoreAndAnAgent() throws IOException {
    store = machine.folder("store/" + PREFIX);
    address = machine.freeAddress();
    server =
        rclone(
            "serve",
            "webdav",
            "--dir-cache-time=0",
            "--addr",
            address,
            store.getParent().toString());
    agents = List.of(machine.freeAddress());
    machine.startAgent(agents.getFirst());
    eventually("the store to listen")
        .until(
            () ->
                Command.run("rclone", "lsf", "--config=", "--webdav-url", url(), ":webdav:")
                        .exitCode()
                    == 0);
  }

  @Test
  void withoutARevisionNothingIsCachedAndTheLogSaysWhy() throws IOException {
    put("object", 1, OBJECT_BYTES);
    var mount = mount("a");
    assertThat(read("a/object")).isEqualTo(random(1, OBJECT_BYTES));
    letFilesSettle();
    assertThat(read("a/object")).isEqualTo(random(1, OBJECT_BYTES));
    put("object", 2, OBJECT_BYTES);
    assertThat(read("a/object")).isEqualTo(random(2, OBJECT_BYTES));
    assertThat(mount.metrics().bytesFrom("volume")).isEqualTo(3L * OBJECT_BYTES);
    assertThat(mount.toString()).contains("revision");
  }

  @Test
  void mountsWithOneRevisionSharePagesInWhateverOrderTheyOpenFiles() throws IOException {
    for (int object = 0; object < 8; object++) {
      Files.createDirectory(store.resolve("d" + object));
      put("d" + object + "/object", object, OBJECT_BYTES);
    }
    var first = mount("a", "--revision", "one");
    // This version of rclone derives inode numbers from the path beneath its own root.
    var second =
        machine.startMount(
            mountBucket("b", "").resolve(PREFIX), machine.folder("b"), agents, "--revision", "one");
    for (int object = 0; object < 8; object++) {
      assertThat(read("a/d" + object + "/object")).isEqualTo(random(object, OBJECT_BYTES));
    }
    eventually("the pages to reach the agent")
        .until(
            () ->
                first.metrics().get("memlend_cache_puts_pending") == 0
                    && first.metrics().get("memlend_mount_open_files{volume=\"test\"}") == 0);
    for (int object = 7; object >= 0; object--) {
      assertThat(read("b/d" + object + "/object")).isEqualTo(random(object, OBJECT_BYTES));
    }
    assertThat(Files.getAttribute(machine.home().resolve("a/d0/object"), "unix:ino"))
        .isNotEqualTo(Files.getAttribute(machine.home().resolve("b/d0/object"), "unix:ino"));
    second.metrics().assertWarm(8L * OBJECT_BYTES);

    put("d0/object", 100, OBJECT_BYTES);
    mount("c", "--revision", "two");
    assertThat(read("c/d0/object")).isEqualTo(random(100, OBJECT_BYTES));
  }

  @ParameterizedTest(name = "dd {0}, revision ''{1}''")
  @CsvSource({"bs=128k, one", "bs=4k, one", "bs=4M iflag=direct, one", "bs=4M iflag=direct, ''"})
  void aColdSequentialReadFetchesLittleMoreThanTheObject(String how, String revision)
      throws IOException {
    int bytes = 128 << 20;
    put("large", 1, bytes);
    mount("a", "--revision", revision);
    long before = bytesServed();
    machine
        .run(List.of("bash", "-c", "dd if=a/large " + how + " | cmp - store/data/large"))
        .orFail();
    assertThat(bytesServed() - before).isBetween((long) bytes, bytes * 3L / 2);
  }

  /** Every version has the same size and time, as after a copy that keeps times. */
  private void put(String name, long seed, int bytes) throws IOException {
    Files.setLastModifiedTime(Files.write(store.resolve(name), random(seed, bytes)), LONG_AGO);
  }

  private byte[] read(String path) throws IOException {
    try (var file = OpenFile.open(machine.home().resolve(path), OpenFlags.DIRECT)) {
      return file.read(0, OBJECT_BYTES);
    }
  }

  private Daemon mount(String name, String... flags) throws IOException {
    return machine.startMount(mountBucket(name, PREFIX), machine.folder(name), agents, flags);
  }

  private Path mountBucket(String name, String prefix) throws IOException {
    Path bucket = machine.folder("bucket-" + name);
    machine.closeAtEnd(() -> Command.run("fusermount3", "-uz", bucket.toString()));
    rclone("mount", "--webdav-url", url(), ":webdav:" + prefix, bucket.toString());
    eventually("rclone to mount").until(() -> Machine.isMounted(bucket));
    return bucket;
  }

  private String url() {
    return "http://" + address;
  }

  private Process rclone(String... args) throws IOException {
    var words = new ArrayList<>(List.of("rclone", "--config=", "--log-level=EMERGENCY"));
    words.addAll(List.of(args));
    var process = new ProcessBuilder(words).redirectError(ProcessBuilder.Redirect.INHERIT).start();
    machine.closeAtEnd(() -> process.destroyForcibly().waitFor());
    return process;
  }

  private long bytesServed() throws IOException {
    String counts = Files.readString(Path.of("/proc/" + server.pid() + "/io"));
    return Long.parseLong(counts.replaceFirst("(?s).*rchar: (\\d+).*", "$1"));
  }
}
