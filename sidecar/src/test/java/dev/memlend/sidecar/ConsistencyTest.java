package dev.memlend.sidecar;

import static dev.memlend.sidecar.OpenFile.assertFails;
import static dev.memlend.sidecar.OpenFile.random;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.linux.Errno;
import dev.memlend.linux.Mapping;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.AfterParameterizedClassInvocation;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Two mounts and outside writers, on each kind of timestamp. Writes to ramfs really do share a
 * tick.
 */
@NeedsRoot
@ParameterizedClass(name = "{0}")
@ValueSource(strings = {"tmpfs", "ramfs"})
class ConsistencyTest {
  private static final int SIZE = 300_000;
  private static Rig rig;

  ConsistencyTest(String type) {}

  @BeforeParameterizedClassInvocation
  static void mount(String type) throws Exception {
    rig = new Rig().on(type, "");
    Files.createDirectory(rig.at("origin/folder"));
    for (String name :
        List.of("overwritten", "replaced", "remade", "grown", "folder/file", "tail")) {
      Files.write(rig.origin.resolve(name), random(0, SIZE));
    }
    rig.mount("a", WritePolicy.WRITE_THROUGH);
    rig.mount("b", WritePolicy.WRITE_BACK);
    Rig.settle();
  }

  @AfterParameterizedClassInvocation
  static void unmount() throws IOException {
    rig.close();
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      value = {
        "overwritten | cp -p overwritten times; dd if=new of=overwritten conv=notrunc status=none; touch -r times overwritten",
        "replaced | touch -r replaced new; mv new replaced",
        "remade | rm remade; cp new remade",
        "folder/file | mv folder old; mkdir folder; cp new folder/file"
      })
  void theNextOpenShowsAnOutsideChange(String name, String change) throws Exception {
    Path file = rig.at("a/" + name);
    Files.write(rig.at("origin/new"), random(1, SIZE));
    try (var _ = OpenFile.open(file, OpenFlags.READ_ONLY);
        var _ = OpenFile.open(file.getParent(), OpenFlags.READ_ONLY)) {
      assertThat(Files.readAllBytes(file)).isEqualTo(random(0, SIZE));
      Shell.run(rig.origin, change);
      assertThat(Files.readAllBytes(file)).isEqualTo(random(1, SIZE));
    }
  }

  @Test
  void aMappingMadeWithNoStatSeesTheNewSize() throws Exception {
    assertThat(rig.at("a/grown")).hasSize(SIZE);
    Files.write(rig.at("origin/grown"), random(1, 2 * SIZE));
    try (var file = OpenFile.create(rig.at("a/grown"));
        var mapping = Mapping.of(file.fd(), 2 * SIZE)) {
      assertThat(mapping.memory().toArray(JAVA_BYTE)).isEqualTo(random(1, 2 * SIZE));
    }
  }

  @Test
  void aReaderFollowsAGrowingFile() throws Exception {
    try (var file = OpenFile.open(rig.at("a/tail"), OpenFlags.READ_ONLY)) {
      assertThat(file.read(0, 2 * SIZE)).hasSize(SIZE);
      Files.write(rig.at("origin/tail"), random(5, 100), StandardOpenOption.APPEND);
      await().until(() -> file.read(SIZE, 200).length > 0);
      assertThat(file.read(SIZE, 200)).isEqualTo(random(5, 100));
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {8, 5 << 20})
  void writesWithinOneTickAreAllSeen(int size) throws Exception {
    Files.write(rig.at("a/quick"), new byte[size]);
    var places = List.of("a/quick", "origin/quick", "b/quick", "origin/quick");
    for (int turn = 0; turn < 100; turn++) {
      try (var writer = OpenFile.create(rig.at(places.get(turn % 4)))) {
        writer.write(0, random(turn, 8));
      }
      for (String reader : List.of("a/quick", "b/quick")) {
        try (var file = OpenFile.open(rig.at(reader), OpenFlags.READ_ONLY)) {
          assertThat(file.read(0, 8)).as("turn %d on %s", turn, reader).isEqualTo(random(turn, 8));
        }
      }
    }
  }

  @Test
  void mountsThatTakeTurnsUnderALockSeeEachOther() throws Exception {
    Files.write(rig.at("origin/counter"), new byte[8]);
    var turns = new ArrayList<Callable<Void>>();
    for (String mount : List.of("a", "b")) {
      turns.add(
          () -> {
            // The JDK refuses to wait for a lock of its own, but takes each mount's file for a
            // different one.
            try (var channel =
                FileChannel.open(
                    rig.at(mount + "/counter"),
                    StandardOpenOption.READ,
                    StandardOpenOption.WRITE)) {
              for (int i = 0; i < 300; i++) {
                try (var _ = channel.lock()) {
                  var count = ByteBuffer.allocate(8);
                  channel.read(count, 0);
                  channel.write(count.putLong(0, count.getLong(0) + 1).flip(), 0);
                }
              }
            }
            return null;
          });
    }
    try (var threads = Executors.newCachedThreadPool()) {
      for (var result : threads.invokeAll(turns)) {
        result.get();
      }
    }
    assertThat(ByteBuffer.wrap(Files.readAllBytes(rig.at("origin/counter"))).getLong())
        .isEqualTo(600);
  }

  @Test
  void rangeLocksConflictOnlyWhereTheyOverlapAndEndWithTheirFile() throws Exception {
    try (var other = OpenFile.create(rig.at("b/ranges"))) {
      try (var holder = OpenFile.create(rig.at("a/ranges"));
          var neighbour = OpenFile.create(rig.at("a/ranges"))) {
        new RangeLock(RangeLock.EXCLUSIVE, 10, 19).apply(holder.fd());
        new RangeLock(RangeLock.EXCLUSIVE, 20, 29).apply(other.fd());
        assertFails(Errno.EAGAIN, () -> new RangeLock(RangeLock.SHARED, 19, 19).apply(other.fd()));
        assertFails(
            Errno.EAGAIN, () -> new RangeLock(RangeLock.SHARED, 0, 10).apply(neighbour.fd()));
        assertThat(new RangeLock(RangeLock.SHARED, 0, 99).findConflict(other.fd()))
            .isEqualTo(new RangeLock(RangeLock.EXCLUSIVE, 10, 19));
      }
      await().ignoreExceptions().untilAsserted(() -> other.lock(RangeLock.EXCLUSIVE));
    }
  }

  @Test
  void manyWaitersForALockBlockNobodyAndCanBeInterrupted() throws Exception {
    assertThat(
            Shell.run(
                rig.root,
                """
        exec 3> a/busy; flock 3
        for i in $(seq 40); do flock a/busy echo got 3>&- >> a/busy.log & done
        timeout 1 flock a/busy true 3>&- || echo interrupted
        exec 3>&-; wait; wc -l < a/busy.log"""))
        .isEqualTo("interrupted\n40");
  }

  @Test
  void aFileThatOthersKeepReplacingAlwaysOpensWhole() throws Exception {
    Path target = Files.write(rig.at("origin/config"), new byte[1]);
    var done = new AtomicBoolean();
    try (var threads = Executors.newSingleThreadExecutor()) {
      var replacer =
          threads.submit(
              () -> {
                for (int length = 1; !done.get(); length = length % 100 + 1) {
                  byte[] content = new byte[length];
                  content[0] = (byte) (length - 1);
                  Files.move(
                      Files.write(rig.at("origin/config.new"), content),
                      target,
                      StandardCopyOption.ATOMIC_MOVE);
                }
                return null;
              });
      try {
        for (int i = 0; i < 2000; i++) {
          try (var file = OpenFile.open(rig.at("a/config"), OpenFlags.READ_ONLY)) {
            byte[] content = file.read(0, 200);
            assertThat(content).hasSize(content[0] + 1);
          }
        }
      } finally {
        done.set(true);
      }
      replacer.get();
    }
  }
}
