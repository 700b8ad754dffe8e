package dev.memlend.sidecar;

import static dev.memlend.sidecar.OpenFile.assertFails;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Kernel;
import dev.memlend.linux.Mapping;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.linux.Stat;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

@NeedsRoot
@ParameterizedClass
@EnumSource(WritePolicy.class)
class AppendingTest {
  private static final int SEEK_CUR = 1;
  private static final int APPEND = OpenFlags.CREATE | OpenFlags.APPEND;

  private final Rig rig = new Rig();
  private final WritePolicy policy;

  AppendingTest(WritePolicy policy) throws IOException {
    this.policy = policy;
    rig.on("tmpfs", "mode=755").mount("a", policy);
  }

  @AfterEach
  void unmount() throws IOException {
    rig.close();
  }

  @Test
  void recordsOfSeveralWritersStayWhole() throws Exception {
    rig.mount("b", policy);
    var writers = new ArrayList<Callable<Void>>();
    for (String place : List.of("a", "b", "origin")) {
      int access = place.equals("a") ? OpenFlags.WRITE_ONLY : OpenFlags.READ_WRITE;
      writers.add(
          () -> {
            try (var log = OpenFile.open(rig.at(place + "/log"), access | APPEND)) {
              for (int i = 0; i < 1000; i++) {
                write(log, place.substring(0, 1).repeat(2999) + "\n");
              }
            }
            return null;
          });
    }
    runAll(writers);
    var lines = Files.readAllLines(rig.at("origin/log"));
    assertThat(
            lines.stream()
                .filter(line -> !line.matches("(a+|b+|o+)") || line.length() != 2999)
                .count())
        .as("torn records")
        .isZero();
    assertThat(lines.size()).isEqualTo(3000);
  }

  @Test
  void underALockOffsetsAndBytesAreTheVolumes() throws Exception {
    try (var mine = OpenFile.open(rig.at("a/log"), OpenFlags.READ_WRITE | APPEND);
        var theirs = OpenFile.open(rig.at("origin/log"), OpenFlags.READ_WRITE | APPEND)) {
      for (int turn = 1; turn <= 10; turn++) {
        if (turn == 6) {
          Io.truncate(theirs.fd(), 0);
        }
        write(theirs, "theirs");
        mine.lock(RangeLock.EXCLUSIVE);
        write(mine, "mine");
        assertThat(Io.seek(mine.fd(), 0, SEEK_CUR)).isEqualTo(Stat.of(theirs.fd()).size());
        assertThat(mine.text()).isEqualTo(theirs.text());
        mine.lock(RangeLock.UNLOCKED);
      }
    }
  }

  /** Many pairs, since an append may wait for its reader's request. */
  @Test
  void readersThatFollowLogsSeeOnlyWhatWasAppended() throws Exception {
    int bytes = 200 * 100;
    var tasks = new ArrayList<Callable<Void>>();
    for (int number = 0; number < 48; number++) {
      Path path = Files.createFile(rig.at("a/log" + number));
      tasks.add(
          () -> {
            try (var log = OpenFile.open(path, OpenFlags.WRITE_ONLY | APPEND)) {
              for (int written = 0; written < bytes; written += 100) {
                write(log, "x".repeat(100));
              }
            }
            return null;
          });
      tasks.add(
          () -> {
            try (var log = OpenFile.open(path, OpenFlags.READ_ONLY)) {
              for (int seen = 0; seen < bytes; ) {
                byte[] more = log.read(seen, 4096);
                assertThat(new String(more, UTF_8)).isEqualTo("x".repeat(more.length));
                seen += more.length;
              }
            }
            return null;
          });
    }
    runAll(tasks);
  }

  @Test
  void aFileThatStopsAppendingWritesWhereItIsTold() throws Exception {
    try (var file = OpenFile.open(rig.at("a/f"), OpenFlags.WRITE_ONLY | APPEND);
        var reader = OpenFile.open(rig.at("a/f"), OpenFlags.READ_ONLY)) {
      write(file, "append");
      assertThat(reader.text()).isEqualTo("append");
      // F_SETFL, which clears O_APPEND.
      Io.setNonBlocking(file.fd(), false);
      file.write(0, "A");
      assertThat(reader.text()).isEqualTo("Append");
    }
  }

  @Test
  void anAppendingFileCanBeMappedWhereTheKernelAllowsIt() throws Exception {
    try (var file = OpenFile.open(rig.at("a/f"), OpenFlags.READ_WRITE | APPEND)) {
      write(file, "one");
      if (!Kernel.isAtLeast(6, 6)) {
        assertFails(Errno.ENODEV, () -> Mapping.of(file.fd(), 4096));
        return;
      }
      try (var mapping = Mapping.of(file.fd(), 4096)) {
        mapping.memory().set(JAVA_BYTE, 0, (byte) 'O');
        write(file, "two");
        mapping.memory().set(JAVA_BYTE, 3, (byte) 'T');
        assertThat(mapping.memory().getString(0)).isEqualTo("OneTwo");
      }
    }
    assertThat(rig.at("origin/f")).hasContent("OneTwo");
  }

  @Test
  void anAppendOnlyFileTakesAppendsAndLocksButNothingElse() throws Exception {
    Shell.run(rig.origin, "echo 1 > log; chattr +a log");
    try (var log = OpenFile.open(rig.at("a/log"), OpenFlags.READ_WRITE | APPEND)) {
      log.lock(RangeLock.EXCLUSIVE);
      write(log, "2\n");
      assertFails(Errno.EPERM, () -> OpenFile.open(rig.at("a/log"), OpenFlags.WRITE_ONLY));
      assertFails(Errno.EPERM, () -> Io.truncate(log.fd(), 0));
      Io.setNonBlocking(log.fd(), false);
      assertFails(Errno.EPERM, () -> log.write(0, "x"));
    }
    assertThat(rig.at("origin/log")).hasContent("1\n2\n");
  }

  private static void write(OpenFile file, String text) throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      assertThat(Io.write(file.fd(), arena.allocateFrom(JAVA_BYTE, text.getBytes(UTF_8))))
          .isEqualTo(text.length());
    }
  }

  private static void runAll(List<Callable<Void>> tasks) throws Exception {
    try (var threads = Executors.newCachedThreadPool()) {
      for (var result : threads.invokeAll(tasks)) {
        result.get();
      }
    }
  }
}
