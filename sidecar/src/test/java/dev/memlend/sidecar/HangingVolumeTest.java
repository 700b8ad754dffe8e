package dev.memlend.sidecar;

import static dev.memlend.sidecar.OpenFile.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.Filer.Op;
import dev.memlend.sidecar.recovery.DirtyLog;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What goes on working while the volume keeps some calls waiting. */
@NeedsRoot
class HangingVolumeTest {
  private static final int MEBIBYTE = 1 << 20;
  private static final Duration LONG = Duration.ofSeconds(60);

  private final ExecutorService threads = Executors.newCachedThreadPool();
  private Rig rig;
  private Filer filer;

  @BeforeEach
  void mountTheVolume() throws IOException {
    rig = new Rig();
    filer = Filer.mount(rig.origin, rig.at("volume"));
  }

  @AfterEach
  void unmount() throws IOException {
    filer.close();
    rig.close();
    threads.close();
  }

  private Server mount(WritePolicy policy) throws IOException {
    return rig.mount(filer.folder(), "a", policy);
  }

  @ParameterizedTest(name = "{0} x {1} of {2} bytes")
  @CsvSource({"OPEN, 512, 512", "READ, 512, 4096", "READ, 24, 1048576", "WRITE, 512, 4096"})
  void hitsGoOnWhileOtherCallsHang(Op op, int hanging, int bytes) throws Exception {
    // Large reads beyond the bound on memory wait in the mount, not on the volume.
    int callers = bytes == MEBIBYTE ? 200 : hanging;
    for (int i = 0; i < callers; i++) {
      Files.write(rig.origin.resolve("stuck" + i), random(i, bytes));
    }
    Files.write(rig.origin.resolve("warm"), random(0, MEBIBYTE));
    var server = mount(WritePolicy.WRITE_THROUGH);
    warm(server, "warm", MEBIBYTE);

    var calls = new ArrayList<Future<?>>();
    try (var block = filer.block("stuck*", op)) {
      for (int i = 0; i < callers; i++) {
        int number = i;
        calls.add(threads.submit(() -> use("stuck" + number, op, random(number, bytes))));
      }
      block.awaitWaiting(hanging);
      // An open of a file that was just closed needs only the stat.
      long before = filer.calls(Op.OPEN) + filer.calls(Op.GETATTR);
      assertThat(threads.submit(() -> read("warm", MEBIBYTE)).get(60, TimeUnit.SECONDS))
          .isEqualTo(random(0, MEBIBYTE));
      assertThat(filer.calls(Op.OPEN) + filer.calls(Op.GETATTR)).isGreaterThan(before);
    }
    for (var call : calls) {
      call.get();
    }
  }

  @ParameterizedTest(name = "{0}: {1}")
  @CsvSource(
      delimiter = '|',
      value = {
        "LOOKUP | cat a/stuck",
        "OPEN | cat a/stuck",
        "CREATE | touch a/stuck-new",
        "READ | cat a/stuck",
        "READ | dd if=a/stuck of=/dev/null bs=4k iflag=direct",
        "WRITE | dd if=/dev/zero of=a/stuck bs=4k count=1 conv=notrunc",
        "FSYNC | sync a/stuck"
      })
  void aCallerThatHangsCanBeKilledAndLeavesNothingOpen(Op op, String command) throws Exception {
    Files.write(rig.origin.resolve("stuck"), new byte[8192]);
    var server = mount(WritePolicy.WRITE_THROUGH);
    Shell.run(rig.root, "echo > a/other; cat a/other");
    long descriptors = server.openDescriptors();
    try (var block = filer.block("stuck*", op)) {
      var caller = start(command);
      block.awaitWaiting(1);
      caller.destroy();
      assertThat(caller.waitFor(LONG)).isTrue();
      assertThat(block.waiting()).isPositive();
    }
    await().atMost(LONG).until(() -> server.openDescriptors() <= descriptors);
    assertThat(rig.at("a/stuck")).hasBinaryContent(new byte[8192]);
  }

  @Test
  void aSignalThatIsHandledFailsNoCall() throws Exception {
    Files.writeString(rig.origin.resolve("stuck"), "bytes\n");
    mount(WritePolicy.WRITE_THROUGH);
    Process caller;
    try (var block = filer.block("stuck", Op.OPEN)) {
      caller = start("bash -c 'trap : TERM; exec 3< a/stuck && read -u 3 line && echo $line'");
      block.awaitWaiting(1);
      Shell.run(rig.root, "kill " + caller.pid());
      // A later caller that is killed shows that the first has been looked at too.
      var killed = start("cat a/stuck");
      block.awaitWaiting(2);
      killed.destroy();
      assertThat(killed.waitFor(LONG)).isTrue();
      assertThat(caller.isAlive()).isTrue();
    }
    assertThat(caller.inputReader().readLine()).isEqualTo("bytes");
  }

  @Test
  void aKilledWritersLastWriteOverwritesNoLaterOne() throws Exception {
    Files.writeString(rig.origin.resolve("stuck"), "empty");
    Files.writeString(rig.root.resolve("text"), "first");
    mount(WritePolicy.WRITE_THROUGH);
    Future<Integer> later;
    try (var block = filer.block("stuck", Op.WRITE)) {
      var writer = start("dd if=text of=a/stuck conv=notrunc");
      block.awaitWaiting(1);
      writer.destroyForcibly();
      assertThat(writer.waitFor(LONG)).isTrue();
      later =
          threads.submit(
              () -> {
                try (var file = OpenFile.open(rig.at("a/stuck"), OpenFlags.WRITE_ONLY)) {
                  return file.write(0, "later");
                }
              });
      await().during(Duration.ofSeconds(1)).until(() -> block.waiting() == 1);
    }
    assertThat(later.get()).isEqualTo(5);
    assertThat(rig.origin.resolve("stuck")).hasContent("later");
  }

  @Test
  void aReaderDoesNotWaitForTheStatThatConfirmsItsFill() throws Exception {
    Files.write(rig.origin.resolve("f"), random(1, MEBIBYTE));
    filer.cacheAttributes(Duration.ofMinutes(5));
    var server = mount(WritePolicy.WRITE_THROUGH);
    warm(server, "f", 4096);
    try (var file = OpenFile.open(rig.at("a/f"), OpenFlags.DIRECT);
        var block = filer.block("f", Op.GETATTR)) {
      assertThat(threads.submit(() -> file.read(MEBIBYTE / 2, 65_536)).get(60, TimeUnit.SECONDS))
          .hasSize(65_536);
      block.awaitWaiting(1);
    }
  }

  @Test
  void anOpenAndItsStatWaitSideBySideAndStillShowAChange() throws Exception {
    Files.write(rig.origin.resolve("f"), random(1, 4096));
    filer.cacheAttributes(Duration.ofMinutes(5));
    warm(mount(WritePolicy.WRITE_THROUGH), "f", 4096);
    // The mount keeps a file that it opens often open for a moment, unless a name is removed.
    Files.delete(Files.createFile(rig.at("a/other")));
    Files.write(rig.origin.resolve("f"), random(2, 4096));
    Future<byte[]> content;
    try (var opens = filer.block("f", Op.OPEN);
        var stats = filer.block("f", Op.GETATTR)) {
      content = threads.submit(() -> read("f", 4096));
      stats.awaitWaiting(1);
      opens.awaitWaiting(1);
    }
    assertThat(content.get()).isEqualTo(random(2, 4096));
  }

  @Test
  void callersThatArriveTogetherAskOnceForTheirFoldersAcl() throws Exception {
    Shell.run(rig.origin, "mkdir -m 755 d; touch d/f{0..15}");
    mount(WritePolicy.WRITE_THROUGH);
    assertThat(rig.at("a/d")).isDirectory();

    var calls = new ArrayList<Future<Long>>();
    try (var block = filer.block("d", Op.XATTR)) {
      for (int i = 0; i < 16; i++) {
        Path file = rig.at("a/d/f" + i);
        calls.add(threads.submit(() -> Files.size(file)));
      }
      block.awaitWaiting(1);
      await().during(Duration.ofMillis(500)).until(block::waiting, waiting -> waiting == 1);
    }

    for (var call : calls) {
      assertThat(call.get()).isZero();
    }
  }

  @Test
  void underWriteBackAStuckFileBlocksNoOther() throws Exception {
    mount(WritePolicy.WRITE_BACK);
    int writes = 2 * DirtyLog.RING_BYTES / 32_768;
    try (var stuck = OpenFile.create(rig.at("a/stuck"));
        var block = filer.block("stuck", Op.WRITE)) {
      stuck.write(0, "held");
      block.awaitWaiting(1);
      threads
          .submit(
              () -> {
                try (var other = OpenFile.create(rig.at("a/other"))) {
                  for (int i = 0; i < writes; i++) {
                    other.write(i * 32_768L, random(i, 32_768));
                  }
                  Io.sync(other.fd());
                }
                return null;
              })
          .get(120, TimeUnit.SECONDS);
      try (var other = OpenFile.create(rig.origin.resolve("other"))) {
        for (int i = 0; i < writes; i++) {
          assertThat(other.read(i * 32_768L, 32_768)).isEqualTo(random(i, 32_768));
        }
      }
    }
    assertThat(rig.origin.resolve("stuck")).hasContent("held");
  }

  private Process start(String command) throws IOException {
    return new ProcessBuilder("bash", "-c", "exec " + command).directory(rig.root.toFile()).start();
  }

  private void warm(Server server, String name, int bytes) {
    await()
        .atMost(LONG)
        .until(
            () -> {
              long before = server.volumeBytes();
              read(name, bytes);
              return server.volumeBytes() == before;
            });
  }

  private byte[] read(String name, int bytes) throws IOException {
    try (var file = OpenFile.open(rig.at("a/" + name), OpenFlags.DIRECT)) {
      return file.read(0, bytes);
    }
  }

  private Void use(String name, Op op, byte[] content) throws IOException {
    if (op == Op.WRITE) {
      try (var file = OpenFile.open(rig.at("a/" + name), OpenFlags.WRITE_ONLY)) {
        assertThat(file.write(0, content)).isEqualTo(content.length);
      }
    } else {
      assertThat(read(name, content.length)).isEqualTo(content);
    }
    return null;
  }
}
