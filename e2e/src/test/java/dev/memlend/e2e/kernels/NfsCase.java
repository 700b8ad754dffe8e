package dev.memlend.e2e.kernels;

import static dev.memlend.e2e.kernels.NfsServer.EXPORT;
import static dev.memlend.sidecar.OpenFile.assertFails;
import static dev.memlend.sidecar.OpenFile.random;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.Waits;
import dev.memlend.linux.Errno;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.sidecar.OpenFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeoutException;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Two pods on two clients of the kernel's NFS server. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class NfsCase {
  private static final int FILE_BYTES = 500_000;

  @RegisterExtension static final TwoPods pods = new TwoPods();

  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final NfsServer server = pods.server;
  private final Pod a = pods.a;
  private final Pod b = pods.b;

  @AfterEach
  void restore() throws IOException {
    threads.shutdownNow();
    server.export("no_root_squash");
  }

  @Test
  void anOpenShowsWhatAnotherClientClosed() throws Exception {
    for (Path writer : List.of(b.cached(), b.bare())) {
      String name = "changed-" + writer.getFileName();
      Path file = Files.write(writer.resolve(name), random(0, FILE_BYTES));
      List<Change> changes =
          List.of(
              () -> Files.write(file, random(1, FILE_BYTES), WRITE),
              () -> Files.write(file, random(2, 1000), APPEND),
              () -> {
                var time = Files.getLastModifiedTime(file);
                Files.write(file, random(3, 70_000), WRITE);
                Files.setLastModifiedTime(file, time);
              },
              () -> Files.write(file, random(4, 100_000)),
              () -> {
                Path draft = Files.write(writer.resolve("draft"), random(5, 100_000));
                Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
              });
      for (Change change : changes) {
        warm(List.of(name), a);
        // Leaves the old bytes in the kernel's page cache too.
        assertAsOnServer(name, a);
        change.make();
        assertAsOnServer(name, a, b);
      }
    }
  }

  @Test
  void twoWritersOfOneFileLeaveEveryPodRightAndWarm() throws Exception {
    var names = IntStream.range(0, 12).mapToObj(number -> "halves" + number).toList();
    for (String name : names) {
      Files.write(EXPORT.resolve(name), random(0, FILE_BYTES));
    }
    warm(names, a, b);
    int half = FILE_BYTES / 2;
    var together = new CyclicBarrier(2);
    onBoth(
        (pod, side) -> {
          for (String name : names) {
            try (var file = FileChannel.open(pod.cached().resolve(name), READ, WRITE);
                var _ = file.lock((long) side * half, half, /* shared= */ false)) {
              var bytes = ByteBuffer.wrap(random(1 + side, half));
              together.await(1, MINUTES);
              assertThat(file.write(bytes, (long) side * half)).isEqualTo(half);
            }
          }
        });

    byte[] both = ByteBuffer.allocate(FILE_BYTES).put(random(1, half)).put(random(2, half)).array();
    var wrongAtOnce = new ArrayList<Path>();
    for (String name : names) {
      for (Path file : List.of(a.cached().resolve(name), b.cached().resolve(name))) {
        if (!Arrays.equals(Files.readAllBytes(file), both)) {
          wrongAtOnce.add(file);
        }
      }
      assertSame(onServer(name), both, name + " on the server");
    }
    Waits.letFilesSettle();
    warm(names, a, b);
    Guest.ageFiles();
    Pod third = pods.startAnother("third");
    long before = server.bytesRead();
    for (String name : names) {
      assertAsOnServer(name, third);
    }
    assertThat(server.bytesRead() - before).as("bytes that the third pod read").isZero();
    // The bare clients fail this: each keeps the page in which the halves meet.
    assertThat(wrongAtOnce).as("files that a writer read wrongly, before they settled").isEmpty();
  }

  @Test
  void underAMetadataTtlANewClientMakesAlmostNoCall() throws IOException {
    int files = 120;
    for (int file = 0; file < files; file++) {
      Path folder = Files.createDirectories(EXPORT.resolve("small/d" + file % 4));
      Files.write(folder.resolve("f" + file), random(file, 5000));
    }
    Guest.ageFiles();
    String expected = walk(EXPORT);
    Pod first = pods.startAnother("first", "--metadata-ttl", "1h");
    for (int pass = 0; pass < 2; pass++) {
      assertThat(walk(first.cached())).isEqualTo(expected);
      first.awaitListings();
    }
    first.awaitPuts();

    Pod second = pods.startAnother("second", "--metadata-ttl", "1h");
    long start = NfsServer.callsOf(second.bare());
    assertThat(walk(second.cached())).isEqualTo(expected);
    long cached = NfsServer.callsOf(second.bare()) - start;
    assertThat(walk(second.bare())).isEqualTo(expected);
    long bare = NfsServer.callsOf(second.bare()) - start - cached;

    System.out.printf("NFS calls for %d files: %d bare, %d cached%n", files, bare, cached);
    assertThat(bare).isGreaterThan(2L * files);
    assertThat(cached).isLessThanOrEqualTo(20);
  }

  private static String walk(Path top) {
    String script = "cd \"$0/small\"; find . -type f | sort | xargs cat | cksum; test ! -e d1/no";
    return Command.run("sh", "-ec", script, top.toString()).orFail();
  }

  @Test
  void locksBindOtherClients() throws Exception {
    var exclusive = new RangeLock(RangeLock.EXCLUSIVE, 0, 99);
    try (var holder = OpenFile.create(a.cached().resolve("locked"));
        var rival = OpenFile.create(b.cached().resolve("locked"));
        var bareRival = OpenFile.create(b.bare().resolve("locked"))) {
      exclusive.apply(holder.fd());
      assertFails(Errno.EAGAIN, () -> exclusive.apply(rival.fd()));
      assertFails(Errno.EAGAIN, () -> exclusive.apply(bareRival.fd()));
      new RangeLock(RangeLock.EXCLUSIVE, 100, 199).apply(rival.fd());
      rival.lock(RangeLock.UNLOCKED);
      holder.lock(RangeLock.UNLOCKED);

      exclusive.applyToWholeFile(rival.fd());
      assertFails(Errno.EAGAIN, () -> exclusive.applyToWholeFile(holder.fd()));
      RangeLock.RELEASE_ALL.applyToWholeFile(rival.fd());
      exclusive.applyToWholeFile(holder.fd());
    }
  }

  @Test
  void aLockShowsWhatTheLastHolderWrote() throws Exception {
    int turns = 10;
    Files.write(EXPORT.resolve("count"), new byte[Integer.BYTES]);
    var together = new CyclicBarrier(2);
    onBoth(
        (pod, _) -> {
          try (var file = FileChannel.open(pod.cached().resolve("count"), READ, WRITE)) {
            for (int turn = 0; turn < turns; turn++) {
              together.await(1, MINUTES);
              try (var _ = file.lock()) {
                var count = ByteBuffer.allocate(Integer.BYTES);
                file.read(count, 0);
                file.write(count.putInt(0, count.getInt(0) + 1).clear(), 0);
              }
            }
          }
        });
    assertThat(ByteBuffer.wrap(onServer("count")).getInt()).isEqualTo(2 * turns);
  }

  @Test
  void callsWaitForAStoppedServerWhileHitsGoOn() throws Exception {
    for (String name : List.of("hot", "cold", "written")) {
      Files.write(EXPORT.resolve(name), random(1, FILE_BYTES));
    }
    warm(List.of("hot"), a);
    try (var hot = OpenFile.open(a.cached().resolve("hot"), OpenFlags.DIRECT);
        var cold = OpenFile.open(a.cached().resolve("cold"), OpenFlags.DIRECT);
        var written = OpenFile.create(a.cached().resolve("written"));
        var bare = OpenFile.create(a.bare().resolve("bare"))) {
      written.lock(RangeLock.EXCLUSIVE);
      bare.lock(RangeLock.EXCLUSIVE);
      server.stop();
      var miss = threads.submit(() -> cold.read(0, 4096));
      var write =
          threads.submit(
              () -> {
                written.write(0, random(2, FILE_BYTES));
                Io.sync(written.fd());
                return null;
              });
      try {
        assertThatThrownBy(() -> miss.get(3, SECONDS)).isInstanceOf(TimeoutException.class);
        var hit = threads.submit(() -> hot.read(0, 4096));
        assertSame(hit.get(1, MINUTES), random(1, 4096), "a hit");
        assertThat(write).isNotDone();
      } finally {
        server.start();
      }
      assertSame(miss.get(3, MINUTES), random(1, 4096), "a miss");
      write.get(3, MINUTES);
      assertSame(onServer("written"), random(2, FILE_BYTES), "a write");
      try (var rival = OpenFile.create(b.cached().resolve("written"));
          var bareRival = OpenFile.create(b.bare().resolve("bare"))) {
        // If this one fails, it is the server that forgot the locks.
        assertFails(Errno.EAGAIN, () -> bareRival.lock(RangeLock.EXCLUSIVE));
        assertFails(Errno.EAGAIN, () -> rival.lock(RangeLock.EXCLUSIVE));
      }
    }
    Files.write(b.cached().resolve("hot"), random(3, FILE_BYTES), WRITE);
    assertAsOnServer("hot", a);
  }

  @Test
  void underRootSquashUsersMayDoWhatTheyMayOnTheBareVolume() throws IOException {
    assertThat(compareAccess("root_squash"))
        .contains("1000 read < users/private: done", "0 read < anonymous/private: done")
        .anyMatch(line -> line.startsWith("0 read < users/public: refused"));
  }

  @Test
  void underAllSquashUsersMayDoWhatTheyMayOnTheBareVolume() throws IOException {
    assertThat(compareAccess("all_squash"))
        .contains("1000 echo two >> open/new1000: done", "2000 read < anonymous/private: done")
        .anyMatch(line -> line.startsWith("1000 read < users/public: refused"));
  }

  private List<String> compareAccess(String squash) throws IOException {
    server.export(squash);
    var bare = AccessMatrix.tryAll(a.bare(), squash + "-bare");
    var cached = AccessMatrix.tryAll(a.cached(), squash + "-cached");
    var onlyBare = bare.stream().filter(line -> !cached.contains(line)).toList();
    assertThat(cached.stream().filter(line -> !bare.contains(line)))
        .as("outcomes only on the mount; only on the bare volume are %s", onlyBare)
        .isEmpty();
    assertThat(onlyBare).as("outcomes only on the bare volume").isEmpty();
    return bare;
  }

  /** Has the pods read the files until they get them from the cache alone. Each read is checked. */
  private void warm(List<String> names, Pod... readers) {
    for (Pod pod : readers) {
      Waits.eventually(names + " to be cached")
          .until(
              () -> {
                long before = pod.volumeBytes();
                for (String name : names) {
                  try (var file = OpenFile.open(pod.cached().resolve(name), OpenFlags.DIRECT)) {
                    assertSame(file.read(0, 1 << 19), onServer(name), name + ", read directly");
                  }
                }
                return pod.volumeBytes() == before;
              });
      pod.awaitPuts();
    }
  }

  private static void assertAsOnServer(String name, Pod... readers) throws IOException {
    for (Pod pod : readers) {
      Path file = pod.cached().resolve(name);
      byte[] read = Files.readAllBytes(file);
      byte[] held = onServer(name);
      if (!Arrays.equals(read, held)) {
        boolean bareIsRight = Arrays.equals(Files.readAllBytes(pod.bare().resolve(name)), held);
        assertSame(read, held, file + (bareIsRight ? "" : ", which the bare client has wrong too"));
      }
    }
  }

  private static byte[] onServer(String name) throws IOException {
    return Files.readAllBytes(EXPORT.resolve(name));
  }

  private static void assertSame(byte[] actual, byte[] expected, String what) {
    assertThat(Arrays.mismatch(actual, expected))
        .as("the first wrong byte of " + what)
        .isNegative();
  }

  private interface Change {
    void make() throws IOException;
  }

  private interface Work {
    void run(Pod pod, int side) throws Exception;
  }

  private void onBoth(Work work) throws Exception {
    var other =
        threads.submit(
            () -> {
              work.run(b, 1);
              return null;
            });
    work.run(a, 0);
    other.get(2, MINUTES);
  }
}
