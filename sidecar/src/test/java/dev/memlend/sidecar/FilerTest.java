package dev.memlend.sidecar;

import static dev.memlend.sidecar.OpenFile.random;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Mounts;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.Filer.Op;
import dev.memlend.sidecar.Filer.Squash;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.ValueLayout;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@NeedsRoot
class FilerTest {
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private Rig rig;
  private Filer filer;

  @BeforeEach
  void mount() throws IOException {
    rig = new Rig();
    filer = Filer.mount(rig.origin, rig.at("filer")).cacheAttributes(Duration.ofHours(1));
  }

  @AfterEach
  void unmount() throws IOException {
    filer.close();
    assertThat(Mounts.find(filer.folder())).isEmpty();
    threads.close();
    rig.close();
  }

  @Test
  void showsTheFolderWithItsInodeNumbersAndTimes() throws IOException {
    Shell.run(
        filer.folder(),
        """
        mkdir d gone; echo one > d/f; echo two >> d/f; ln d/f hard; ln -s d/f soft; mkfifo pipe
        touch d/{1..300}; mv d/1 moved; rm d/2; rmdir gone; truncate -s 9 moved; fallocate -l 99 d/3
        chmod 640 moved; chown 12:34 moved; touch -d @5 moved; setfattr -n user.a -v b moved
        """);
    String list = "find . -printf '%p %i %n %m %U %G %s %T@ %C@ %l\\n' | sort; getfattr -d moved";
    assertThat(Shell.run(filer.folder(), list))
        .isEqualTo(Shell.run(rig.origin, list))
        .contains(" 1 640 12 34 9 5.0", "user.a=\"b\"", "./d/300");
    assertThat(rig.at("filer/soft")).hasContent("one\ntwo\n");
  }

  @Test
  void delaysAndCountsCalls() throws IOException {
    try (var file = OpenFile.direct(rig.at("filer/f"))) {
      long before = filer.delay(Duration.ofMillis(50)).calls();
      long start = System.nanoTime();
      file.write(0, random(1, 8192));
      assertThat(file.read(0, 4096)).isEqualTo(random(1, 4096));
      assertThat(System.nanoTime() - start).isGreaterThan(100_000_000);
      assertThat(filer.calls() - before).isEqualTo(2);
    }
    assertThat(filer.calls(Op.CREATE, Op.READ, Op.WRITE)).isEqualTo(3);
    assertThat(filer.bytesWritten()).isEqualTo(8192);
    assertThat(filer.bytesRead()).isEqualTo(4096);
  }

  @Test
  void callersShareTheBandwidth() throws Exception {
    int bytes = 100_000;
    Files.write(rig.at("origin/f"), new byte[bytes]);
    try (var file = OpenFile.direct(rig.at("filer/f"))) {
      filer.bandwidth(20L * bytes).delay(Duration.ofMillis(500));
      long start = System.nanoTime();
      Callable<byte[]> read = () -> file.read(0, bytes);
      for (var result : threads.invokeAll(Collections.nCopies(20, read))) {
        assertThat(result.get()).hasSize(bytes);
      }
      // A second on the link and one delay. If delays held the link, it would take 11 s.
      assertThat(Duration.ofNanos(System.nanoTime() - start))
          .isBetween(Duration.ofMillis(1500), Duration.ofSeconds(10));
    }
  }

  @Test
  void aFaultReadsAsMuchAsTheReadaheadAllows() throws IOException {
    Files.write(rig.at("origin/f"), new byte[8 << 20]);
    filer.readAhead(1 << 20);
    try (var file = FileChannel.open(rig.at("filer/f"));
        var arena = Arena.ofConfined()) {
      var mapping = file.map(FileChannel.MapMode.READ_ONLY, 0, 8 << 20, arena);
      assertThat(mapping.get(ValueLayout.JAVA_BYTE, 4 << 20)).isZero();
    }
    assertThat(filer.bytesRead()).isEqualTo(1 << 20);
  }

  @Test
  void callsOverlapInOneFileAndOneFolder() throws Exception {
    Files.write(rig.at("origin/f"), new byte[4096 * 1100]);
    try (var file = OpenFile.direct(rig.at("filer/f"))) {
      overlap(1100, Op.READ, i -> file.read(4096L * i, 4096));
      overlap(64, Op.WRITE, i -> file.write(4096L * i, new byte[4096]));
    }
    overlap(64, Op.OPEN, _ -> Files.newInputStream(rig.at("filer/f")).close());
    overlap(64, Op.LOOKUP, i -> assertThat(rig.at("filer/absent" + i)).doesNotExist());
  }

  @Test
  void aBlockHoldsOnlyItsCallsAndAKillEndsOne() throws Exception {
    Shell.run(rig.origin, "mkdir d; echo stuck > d/stuck; echo free > d/free");
    try (var block = filer.block("d/st*", Op.OPEN)) {
      var killed = new ProcessBuilder("cat", rig.at("filer/d/stuck").toString()).start();
      var patient = threads.submit(() -> Files.readString(rig.at("filer/d/stuck")));
      block.awaitWaiting(2);
      assertThat(Shell.run(filer.folder(), "cat d/free; stat -c %s d/stuck")).isEqualTo("free\n6");
      killed.destroy();
      assertThat(killed.waitFor(Duration.ofSeconds(60))).isTrue();
      assertThat(block.waiting()).isOne();
      block.release();
      assertThat(patient.get(60, TimeUnit.SECONDS)).isEqualTo("stuck\n");
    }
  }

  @Test
  void aBlockedReplyHasWhatTheCallFound() throws Exception {
    Files.write(rig.at("origin/f"), random(1, 4096));
    try (var file = OpenFile.direct(rig.at("filer/f"));
        var block = filer.blockReplies("f", Op.READ)) {
      var read = threads.submit(() -> file.read(0, 4096));
      block.awaitWaiting(1);
      Files.write(rig.at("origin/f"), random(2, 4096));
      block.release();
      assertThat(read.get(60, TimeUnit.SECONDS)).isEqualTo(random(1, 4096));
    }
  }

  @Test
  void anOpenOrAForcedStatSeesPastTheAttributeCache() throws IOException {
    Path shown = rig.at("filer/f");
    Path backing = Files.writeString(rig.at("origin/f"), "1");
    try (var file = OpenFile.create(shown)) {
      Files.writeString(backing, "22");
      assertThat(Stat.of(file.fd()).size()).isEqualTo(1);
      assertThat(Stat.fresh(file.fd()).size()).isEqualTo(2);
      Files.writeString(backing, "333");
      assertThat(Files.size(shown)).isEqualTo(2);
      assertThat(shown).hasContent("333");
      Shell.run(rig.origin, "printf 4444 > new; mv new f");
      assertThat(Files.readString(shown)).isEqualTo("4444");
    }
  }

  @Test
  void keepsPagesOnlyIfAskedAndUnchanged() throws IOException {
    Files.writeString(rig.at("origin/f"), "one");
    Shell.run(filer.folder(), "cat f f");
    assertThat(filer.bytesRead()).isEqualTo(6);
    filer.keepPageCache(true);
    Shell.run(filer.folder(), "cat f f");
    assertThat(filer.bytesRead()).isEqualTo(6);
    Files.writeString(rig.at("origin/f"), "other");
    assertThat(Files.readString(rig.at("filer/f"))).isEqualTo("other");
  }

  @ParameterizedTest
  @CsvSource({
    "NONE, 0 1234 user:yes root:yes group:yes other:no",
    "ROOT, 65534 1234 user:yes root:no group:yes other:no",
    "ALL, 65534 65534 user:yes root:yes group:no other:yes"
  })
  void theServerJudgesAccess(Squash squash, String outcome) throws IOException {
    Shell.run(rig.origin, "chmod 777 .; install -m 040 -g 77 /dev/null grouped");
    try (var squashed = Filer.mount(rig.origin, rig.at("squashed"), squash)) {
      String script =
          """
          as() { setpriv --reuid $1 --regid $1 --groups $2 "${@:3}"; }
          may() { "${@:2}" >/dev/null 2>&1 && echo $1:yes || echo $1:no; }
          touch roots; as 1234 1 mkdir -m 700 home; as 1234 1 touch home/f
          echo $(stat -c %u roots home) $(may user as 1234 1 cat home/f) $(may root cat home/f) \\
            $(may group as 55 77 cat grouped) $(may other as 55 1 cat home/f)
          """;
      assertThat(Shell.run(squashed.folder(), script)).isEqualTo(outcome);
    }
  }

  private interface Call {
    void make(int number) throws IOException;
  }

  private void overlap(int count, Op op, Call call) throws Exception {
    try (var block = filer.block("*", op)) {
      var calls =
          IntStream.range(0, count)
              .mapToObj(
                  number ->
                      threads.submit(
                          () -> {
                            call.make(number);
                            return null;
                          }))
              .toList();
      block.awaitWaiting(count);
      block.release();
      for (var made : calls) {
        made.get(60, TimeUnit.SECONDS);
      }
    }
    assertThat(filer.takePeakInFlight()).isGreaterThanOrEqualTo(count);
  }
}
