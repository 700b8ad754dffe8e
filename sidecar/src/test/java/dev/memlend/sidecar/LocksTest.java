package dev.memlend.sidecar;

import static dev.memlend.sidecar.OpenFile.assertFails;
import static dev.memlend.sidecar.OpenFile.random;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Mapping;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** What a lock shows its taker, and when it ends. */
@NeedsRoot
@ParameterizedClass
@EnumSource(WritePolicy.class)
class LocksTest {
  private static final int PAGE = 4096;

  private final Rig rig = new Rig();

  enum Kind {
    FLOCK,
    RANGE;

    void take(OpenFile file, int type) throws ErrnoException {
      if (this == FLOCK) {
        new RangeLock(type, 0, 0).applyToWholeFile(file.fd());
      } else {
        file.lock(type);
      }
    }
  }

  LocksTest(WritePolicy policy) throws IOException {
    rig.mount("a", policy);
  }

  @AfterEach
  void unmount() throws IOException {
    rig.close();
  }

  @Test
  void aLockShowsTheSizeThatOthersLeft() throws Exception {
    for (var kind : Kind.values()) {
      try (var mine = OpenFile.create(rig.at("a/" + kind));
          var theirs = OpenFile.create(rig.at("origin/" + kind));
          var copy = OpenFile.create(rig.at("copy" + kind));
          var mapping = Mapping.of(mine.fd(), 3 * PAGE)) {
        theirs.write(0, random(1, 3 * PAGE));
        kind.take(mine, RangeLock.EXCLUSIVE);
        // A system call gets EFAULT where a load would get SIGBUS.
        Io.writeAt(copy.fd(), 0, mapping.memory());
        assertThat(copy.read(0, 3 * PAGE)).isEqualTo(random(1, 3 * PAGE));
        kind.take(mine, RangeLock.UNLOCKED);

        for (String left : List.of("short", "rather longer")) {
          Files.writeString(rig.at("origin/" + kind), left);
          kind.take(mine, RangeLock.EXCLUSIVE);
          appendOnce(mine, "+mine");
          kind.take(mine, RangeLock.UNLOCKED);
          assertThat(theirs.text()).isEqualTo(left + "+mine");
        }
      }
    }
  }

  @Test
  void aLockShowsTheGrowthOfAFileThatAnotherHasRenamed() throws Exception {
    for (int access : new int[] {OpenFlags.WRITE_ONLY, OpenFlags.READ_WRITE}) {
      try (var mine = OpenFile.open(rig.at("a/log" + access), access | OpenFlags.CREATE)) {
        Shell.run(rig.origin, "mv log%1$d old; touch log%1$d; printf t >> old".formatted(access));
        mine.lock(RangeLock.EXCLUSIVE);
        appendOnce(mine, "+mine");
        mine.lock(RangeLock.UNLOCKED);
        assertThat(rig.at("origin/old")).hasContent("t+mine");
        assertThat(rig.at("a/old")).hasContent("t+mine");
      }
    }
  }

  @Test
  void soDoesAnOpenThatLooksUpNoName() throws Exception {
    try (var first = OpenFile.create(rig.at("a/f"))) {
      Files.writeString(rig.at("origin/f"), "theirs");
      try (var second =
          OpenFile.open(Path.of("/proc/self/fd/" + first.fd()), OpenFlags.WRITE_ONLY)) {
        appendOnce(second, "+mine");
      }
    }
    assertThat(rig.at("origin/f")).hasContent("theirs+mine");
  }

  @Test
  void aDirtyMappedPageDoesNotCoverWhatAnotherAppended() throws Exception {
    Files.writeString(rig.at("origin/f"), "mine");
    try (var file = OpenFile.create(rig.at("a/f"));
        var mapping = Mapping.of(file.fd(), PAGE)) {
      mapping.memory().set(JAVA_BYTE, 0, (byte) 'M');
      Files.writeString(rig.at("origin/f"), "+theirs", StandardOpenOption.APPEND);
      file.lock(RangeLock.EXCLUSIVE);
      assertThat(file.text()).isEqualTo("Mine+theirs");
    }
  }

  @Test
  void aClosedFilesLockIsInNobodysWay() throws Exception {
    Files.createFile(rig.at("origin/f"));
    for (var kind : Kind.values()) {
      for (int turn = 0; turn < 500; turn++) {
        // Two at a time, so that the kernel cannot give both the same owner.
        try (var second = OpenFile.create(rig.at("a/f"))) {
          try (var first = OpenFile.create(rig.at("a/f"))) {
            kind.take(first, RangeLock.EXCLUSIVE);
          }
          if (turn % 2 == 0) {
            assertThat(new RangeLock(RangeLock.SHARED, 0, 0).findConflict(second.fd()).type())
                .isEqualTo(RangeLock.UNLOCKED);
          }
          kind.take(second, RangeLock.EXCLUSIVE);
        }
      }
    }
  }

  @Test
  void aLockOutlivesTheCloseOfADuplicate() throws Exception {
    for (var kind : Kind.values()) {
      try (var holder = OpenFile.create(rig.at("a/" + kind));
          var neighbour = OpenFile.create(rig.at("a/" + kind));
          var outsider = OpenFile.create(rig.at("origin/" + kind))) {
        kind.take(holder, RangeLock.EXCLUSIVE);
        Io.flush(holder.fd());
        assertFails(Errno.EAGAIN, () -> kind.take(neighbour, RangeLock.SHARED));
        assertFails(Errno.EAGAIN, () -> kind.take(outsider, RangeLock.SHARED));
      }
    }
  }

  /** The kernel names a lock's owner by an address, which the next open file often gets. */
  @Test
  void theLateReleaseOfAnEarlierFileEndsItsLocksAndNoOthers() throws Exception {
    Files.write(rig.at("origin/data"), new byte[1]);
    var early = new RangeLock(RangeLock.EXCLUSIVE, 0, 9);
    var late = new RangeLock(RangeLock.EXCLUSIVE, 10, 19);
    try (var outsider = OpenFile.create(rig.at("origin/f"))) {
      for (int turn = 0; turn < 20; turn++) {
        lockAndCloseBehindManyReleases(early);
        try (var second = lockedFile(late)) {
          await()
              .pollInterval(Duration.ofMillis(5))
              .until(() -> early.findConflict(outsider.fd()).type() == RangeLock.UNLOCKED);
          assertThat(late.findConflict(outsider.fd())).isEqualTo(late);
          RangeLock.RELEASE_ALL.apply(second.fd());
        }
      }
    }
  }

  @Test
  void aReadLockLeavesAProgramRunnable() throws Exception {
    Shell.run(rig.root, "cp /bin/echo origin/program");
    try (var file = OpenFile.open(rig.at("a/program"), OpenFlags.READ_ONLY)) {
      file.lock(RangeLock.SHARED);
      assertThat(Shell.run(rig.root, "origin/program runs")).isEqualTo("runs");
    }
  }

  @Test
  void aProcessKeepsItsReadLocksWhenItTakesAWriteLockThroughAnotherDescriptor() throws Exception {
    try (var outsider = OpenFile.create(rig.at("origin/f"));
        var reader = FileChannel.open(rig.at("a/f"), StandardOpenOption.READ);
        var writer = FileChannel.open(rig.at("a/f"), StandardOpenOption.WRITE);
        var _ = reader.lock(0, 10, true);
        var _ = writer.lock(20, 10, false)) {
      assertThat(new RangeLock(RangeLock.EXCLUSIVE, 0, 15).findConflict(outsider.fd()))
          .isEqualTo(new RangeLock(RangeLock.SHARED, 0, 9));
      assertThat(new RangeLock(RangeLock.SHARED, 0, 99).findConflict(outsider.fd()))
          .isEqualTo(new RangeLock(RangeLock.EXCLUSIVE, 20, 29));
    }
  }

  /** The kernel keeps the locks of an rclone mount itself, so they work after rclone has died. */
  @Test
  void aLockThatFailsLeavesWhatWasHeldBefore() throws Exception {
    Files.createFile(rig.at("origin/f"));
    var held = new RangeLock(RangeLock.SHARED, 10, 19);
    try (var bucket = new Rclone(rig.origin, rig.at("bucket"))) {
      rig.mount(rig.at("bucket"), "b", WritePolicy.WRITE_THROUGH);
      try (var file = OpenFile.create(rig.at("b/f"));
          var outsider = OpenFile.create(rig.at("bucket/f"))) {
        held.apply(file.fd());
        bucket.kill();
        for (var kind : Kind.values()) {
          assertFails(Errno.ENOTCONN, () -> kind.take(file, RangeLock.EXCLUSIVE));
        }
        Kind.FLOCK.take(outsider, RangeLock.EXCLUSIVE);
        assertThat(new RangeLock(RangeLock.EXCLUSIVE, 0, 99).findConflict(outsider.fd()))
            .isEqualTo(held);
      }
    }
  }

  /** On SMB, a lock on a second open file would block the first one's writes. */
  @Test
  void aRangeLockGoesOnTheProgramsOwnOpenFile() throws Exception {
    try (var filer = Filer.mount(rig.origin, rig.at("filer"))) {
      rig.mount(filer.folder(), "b", WritePolicy.WRITE_THROUGH);
      for (int access : new int[] {OpenFlags.WRITE_ONLY, OpenFlags.READ_WRITE}) {
        try (var file = OpenFile.open(rig.at("b/f" + access), access | OpenFlags.CREATE);
            var outsider = OpenFile.create(rig.at("filer/f" + access))) {
          long opens = filer.calls(Filer.Op.OPEN);
          file.lock(RangeLock.EXCLUSIVE);
          assertThat(filer.calls(Filer.Op.OPEN)).isEqualTo(opens);
          assertFails(Errno.EAGAIN, () -> outsider.lock(RangeLock.SHARED));
        }
      }
    }
  }

  /** A process and its open file are two owners, as a parent and its child are. */
  @Test
  void twoOwnersOfOneOpenFileExcludeEachOther() throws Exception {
    try (var channel =
            FileChannel.open(
                rig.at("a/f"),
                StandardOpenOption.CREATE,
                StandardOpenOption.READ,
                StandardOpenOption.WRITE);
        var _ = channel.lock(0, 10, false)) {
      int fd = descriptorOf(rig.at("a/f"));
      var wanted = new RangeLock(RangeLock.SHARED, 5, 20);
      assertThat(wanted.findConflict(fd)).isEqualTo(new RangeLock(RangeLock.EXCLUSIVE, 0, 9));
      assertFails(Errno.EAGAIN, () -> wanted.apply(fd));
      new RangeLock(RangeLock.EXCLUSIVE, 10, 20).apply(fd);
      assertThat(channel.tryLock(15, 1, true)).isNull();
    }
  }

  private static int descriptorOf(Path file) throws IOException {
    return Integer.parseInt(
        Shell.run(
                Path.of("/proc/" + ProcessHandle.current().pid() + "/fd"),
                "find . -lname '" + file + "' -printf %f || true")
            .replaceAll("find:.*", "")
            .strip());
  }

  private OpenFile lockedFile(RangeLock lock) throws ErrnoException {
    var file = OpenFile.open(rig.at("a/f"), OpenFlags.READ_WRITE);
    lock.apply(file.fd());
    return file;
  }

  /** The end of a process makes such a queue. */
  private void lockAndCloseBehindManyReleases(RangeLock lock) throws ErrnoException {
    var mappings = new ArrayList<Mapping>();
    for (int i = 0; i < 400; i++) {
      try (var data = OpenFile.create(rig.at("a/data"))) {
        mappings.add(Mapping.of(data.fd(), PAGE));
      }
    }
    try (var _ = lockedFile(lock)) {
      mappings.forEach(Mapping::close);
    }
  }

  /** With {@code RWF_APPEND}, which goes by the kernel's size of the file. */
  private static void appendOnce(OpenFile file, String text) throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      Io.append(file.fd(), arena.allocateFrom(JAVA_BYTE, text.getBytes(UTF_8)));
    }
  }
}
