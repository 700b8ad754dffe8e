package dev.memlend.sidecar.csi;

import static dev.memlend.sidecar.OpenFile.assertFails;
import static dev.memlend.sidecar.OpenFile.random;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.Io;
import dev.memlend.linux.Kernel;
import dev.memlend.linux.Name;
import dev.memlend.linux.RangeLock;
import dev.memlend.mount.FuseDevice;
import dev.memlend.sidecar.NeedsRoot;
import dev.memlend.sidecar.OpenFile;
import dev.memlend.sidecar.WritePolicy;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Kills the sidecar again and again under workloads that notice any error, wrong byte or repeated
 * call.
 */
@NeedsRoot
class SurvivalTest {
  private static final int KILLS_PER_POLICY = 25;
  private static final int SIZE = 2 << 20;

  private final AtomicBoolean done = new AtomicBoolean();
  private final List<AtomicLong> progress = new CopyOnWriteArrayList<>();

  @BeforeEach
  void needResending() {
    assumeTrue(
        Kernel.isAtLeast(6, 9) || System.getenv("CI") != null,
        "SKIPPED: this kernel cannot resend FUSE requests");
  }

  @ParameterizedTest
  @EnumSource
  void nothingFailsAndNothingHappensTwice(WritePolicy policy) throws Exception {
    try (var threads = Executors.newCachedThreadPool();
        var kubelet = new Kubelet(Kubelet.POD_OF_THE_TEST, true)) {
      Path mount = kubelet.mount;
      Files.write(kubelet.rig.origin.resolve("static"), random(0, SIZE));
      kubelet.startSidecar(policy);
      try (var locked = OpenFile.create(mount.resolve("locked"));
          var rival = OpenFile.create(kubelet.rig.origin.resolve("locked"))) {
        locked.lock(RangeLock.EXCLUSIVE);
        new RangeLock(RangeLock.EXCLUSIVE, 0, 0).applyToWholeFile(locked.fd());
        var workloads =
            Stream.<Callable<Void>>of(
                    () -> read(mount),
                    () -> rewriteADeletedFile(mount),
                    () -> append(mount, kubelet.rig.origin),
                    () -> shuffleNames(mount),
                    () -> countUnderALock(mount, kubelet.rig.origin))
                .map(threads::submit)
                .toList();
        try {
          for (int kill = 0; kill < KILLS_PER_POLICY; kill++) {
            awaitProgress(workloads);
            kubelet.killSidecar();
            assertFails(Errno.EAGAIN, () -> rival.lock(RangeLock.SHARED));
            assertFails(
                Errno.EAGAIN,
                () -> new RangeLock(RangeLock.SHARED, 0, 0).applyToWholeFile(rival.fd()));
            kubelet.startSidecar(policy);
          }
          awaitProgress(workloads);
        } finally {
          done.set(true);
        }
        for (var workload : workloads) {
          workload.get();
        }
        locked.lock(RangeLock.UNLOCKED);
        rival.lock(RangeLock.EXCLUSIVE);
      }
    }
  }

  /** A new sidecar's first large request is the one that takes the kernel longest to hand over. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aKillDuringTheHandOverOfARequestDoesNotFailIt(boolean fileIsInherited) throws Exception {
    try (var threads = Executors.newCachedThreadPool();
        var kubelet = new Kubelet(Kubelet.POD_OF_THE_TEST, true);
        var arena = Arena.ofShared()) {
      kubelet.startSidecar(WritePolicy.WRITE_THROUGH);
      var data = arena.allocate(FuseDevice.MAX_IO_BYTES, 4096);
      for (int kill = 1; kill <= 6; kill++) {
        byte[] bytes = random(kill, FuseDevice.MAX_IO_BYTES);
        data.copyFrom(MemorySegment.ofArray(bytes));
        if (!fileIsInherited) {
          restart(kubelet);
        }
        try (var file = OpenFile.direct(kubelet.mount.resolve("large"))) {
          if (fileIsInherited) {
            restart(kubelet);
          }
          long writeAt = System.nanoTime() + 20_000_000;
          var written =
              threads.submit(
                  () -> {
                    spinUntil(writeAt);
                    return Io.writeAt(file.fd(), 0, data);
                  });
          spinUntil(writeAt + kill * 100_000L);
          restart(kubelet);
          assertThat(written.get(60, TimeUnit.SECONDS)).isEqualTo(bytes.length);
          assertThat(kubelet.rig.origin.resolve("large")).hasBinaryContent(bytes);
        }
      }
    }
  }

  private static void restart(Kubelet kubelet) throws IOException {
    kubelet.killSidecar();
    kubelet.startSidecar(WritePolicy.WRITE_THROUGH);
  }

  private static void spinUntil(long nanos) {
    while (System.nanoTime() - nanos < 0) {
      Thread.onSpinWait();
    }
  }

  private void awaitProgress(List<Future<Void>> workloads) throws Exception {
    await().until(() -> progress.size() == workloads.size());
    var before = progress.stream().map(AtomicLong::get).toList();
    await()
        .atMost(Duration.ofSeconds(60))
        .pollInterval(Duration.ofMillis(20))
        .until(
            () ->
                workloads.stream().anyMatch(Future::isDone)
                    || IntStream.range(0, before.size())
                        .allMatch(i -> progress.get(i).get() > before.get(i) + 2));
    for (var workload : workloads) {
      if (workload.isDone()) {
        workload.get();
      }
    }
  }

  @FunctionalInterface
  private interface Round {
    void run(long number) throws Exception;
  }

  private long repeat(Round round) throws Exception {
    var count = new AtomicLong();
    progress.add(count);
    while (!done.get()) {
      round.run(count.get());
      count.incrementAndGet();
    }
    return count.get();
  }

  private Void read(Path mount) throws Exception {
    byte[] content = random(0, SIZE);
    var offsets = new Random(1);
    try (var file = OpenFile.direct(mount.resolve("static"))) {
      repeat(
          round -> {
            int offset = offsets.nextInt(SIZE - 100_000);
            assertThat(file.read(offset, 100_000))
                .isEqualTo(Arrays.copyOfRange(content, offset, offset + 100_000));
          });
    }
    return null;
  }

  private Void rewriteADeletedFile(Path mount) throws Exception {
    byte[] model = new byte[SIZE];
    var offsets = new Random(2);
    try (var file = OpenFile.direct(mount.resolve("deleted"))) {
      Files.delete(mount.resolve("deleted"));
      Io.truncate(file.fd(), SIZE);
      repeat(
          round -> {
            for (int i = 0; i < 8; i++) {
              byte[] bytes = random(offsets.nextLong(), 1 + offsets.nextInt(9000));
              int offset = offsets.nextInt(SIZE - bytes.length);
              assertThat(file.write(offset, bytes)).isEqualTo(bytes.length);
              System.arraycopy(bytes, 0, model, offset, bytes.length);
            }
            int offset = offsets.nextInt(SIZE - 200_000);
            assertThat(file.read(offset, 200_000))
                .isEqualTo(Arrays.copyOfRange(model, offset, offset + 200_000));
          });
      assertThat(file.read(0, SIZE)).isEqualTo(model);
    }
    return null;
  }

  private Void append(Path mount, Path origin) throws Exception {
    try (var log =
        Files.newOutputStream(
            mount.resolve("log"), StandardOpenOption.CREATE, StandardOpenOption.APPEND)) {
      long lines = repeat(round -> log.write((round + "\n").getBytes(UTF_8)));
      assertThat(Files.readAllLines(origin.resolve("log")))
          .isEqualTo(LongStream.range(0, lines).mapToObj(Long::toString).toList());
    }
    return null;
  }

  private Void shuffleNames(Path mount) throws Exception {
    Path left = Files.writeString(mount.resolve("left"), "0");
    Path right = Files.writeString(mount.resolve("right"), "1");
    repeat(
        round -> {
          Path folder = Files.createDirectory(mount.resolve("folder"));
          Files.writeString(folder.resolve("new"), "r" + round, StandardOpenOption.CREATE_NEW);
          Files.createLink(folder.resolve("hard"), folder.resolve("new"));
          Files.createSymbolicLink(folder.resolve("soft"), Path.of("hard"));
          Path moved = Files.move(folder, mount.resolve("moved"), StandardCopyOption.ATOMIC_MOVE);
          assertThat(Files.readString(moved.resolve("soft"))).isEqualTo("r" + round);
          for (String name : List.of("new", "hard", "soft", "")) {
            Files.delete(moved.resolve(name));
          }
          Directories.rename(
              Directories.CURRENT,
              Name.of(left),
              Directories.CURRENT,
              Name.of(right),
              Directories.RENAME_EXCHANGE);
          assertThat(Files.readString(right)).isEqualTo(Long.toString(round % 2));
        });
    return null;
  }

  /**
   * Each lock makes the kernel drop its pages, which is the wait that a kill must not get stuck in.
   */
  private Void countUnderALock(Path mount, Path origin) throws Exception {
    try (var file = OpenFile.create(mount.resolve("turns"));
        var outside = OpenFile.create(origin.resolve("turns"))) {
      repeat(
          round -> {
            outside.write(0, random(round, 300_000));
            file.lock(RangeLock.SHARED);
            assertThat(file.read(0, 16)).isEqualTo(random(round, 16));
            file.lock(RangeLock.UNLOCKED);
          });
    }
    return null;
  }
}
