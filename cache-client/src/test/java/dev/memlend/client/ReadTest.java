package dev.memlend.client;

import static dev.memlend.client.Rig.MIB;
import static dev.memlend.client.Rig.PAGE;
import static dev.memlend.client.Rig.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.util.Arrays;
import java.util.Collections;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The local tier and the volume, with no claim. */
class ReadTest {
  @AutoClose final Rig rig = new Rig();
  @AutoClose final ExecutorService threads = Executors.newCachedThreadPool();

  @Test
  void secondReadIsLocal() throws IOException {
    var client = rig.unconnected(8 * MIB);
    var file = new MemoryFile(1, 3 * MIB + 17);
    client.readAll(file);
    client.readAll(file);
    assertThat(client.bytesFrom("volume")).isEqualTo(file.size());
    assertThat(client.bytesFrom("local")).isEqualTo(file.size());
    assertThat(client.count("volume.bytes")).isEqualTo(file.size());
  }

  @Test
  void adjacentMissingPagesAreReadInOneCall() throws IOException {
    var client = rig.unconnected(8 * MIB);
    var file = MemoryFile.ofPages(1, 20);
    client.read(file, 5L * PAGE + 9, 1);
    assertThat(client.count("volume.bytes")).isEqualTo(PAGE);
    file.reads.set(0);
    client.read(file, 100, MIB);
    assertThat(file.reads).hasValue(2);
    assertThat(client.count("volume.bytes")).isEqualTo(17L * PAGE);
  }

  @Test
  void shortPagesTakeAboutTheirOwnSize() throws IOException {
    var client = rig.unconnected(MIB);
    var files = IntStream.range(0, 500).mapToObj(i -> new MemoryFile(i, 2000)).toList();
    for (int pass = 0; pass < 2; pass++) {
      for (var file : files) {
        client.readAll(file);
      }
    }
    assertThat(files).allMatch(file -> file.reads.get() == 1);
  }

  @Test
  void fileThatChangedDuringTheFillIsNeitherKeptNorShared() throws IOException {
    var client = rig.client(MIB);
    var file = MemoryFile.ofPages(1, 2);
    file.unchanged = false;
    client.readAll(file);
    assertThat(client.gauge("local.bytes")).isZero();
    client.cache.close();
    assertThat(rig.storedPages()).isZero();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 5, PAGE, PAGE + 5})
  void fileCutShortUnderTheReadGivesWhatIsLeft(int left) throws IOException {
    var client = rig.unconnected(MIB);
    var file = MemoryFile.ofPages(1, 4);
    file.sizeOnVolume = left;
    client.read(file, 0, 4 * PAGE);
    client.read(file, 7, 3 * PAGE);
    assertThat(client.gauge("local.bytes")).isZero();
  }

  @Test
  void lastPageThatGrewUnderTheSameKeyIsReadAgain() throws IOException {
    var client = rig.client(MIB);
    client.readAllSettling(new MemoryFile(1, 100));
    client.readAll(new MemoryFile(1, 200));
    assertThat(client.bytesFrom("volume")).isEqualTo(300);
  }

  @Test
  void volumeErrorEscapesAndTheNextReadWorks() throws IOException {
    var client = rig.unconnected(MIB);
    var file = MemoryFile.ofPages(1, 4);
    var error = new IOException("Input/output error");
    file.beforeRead =
        () -> {
          throw error;
        };
    assertThatThrownBy(() -> client.readAll(file)).isSameAs(error);
    file.beforeRead = () -> {};
    client.readAll(file);
    assertThat(client.gauge("local.bytes")).isEqualTo(file.size());
  }

  @ParameterizedTest
  @ValueSource(ints = {0, MIB})
  void concurrentMissesReadTheVolumeOnce(int localBytes) throws Exception {
    var client = rig.unconnected(localBytes);
    var file = MemoryFile.ofPages(1, 1);
    var readers = new CopyOnWriteArrayList<Thread>();
    file.beforeRead =
        () -> eventually().until(() -> readers.stream().filter(ReadTest::follows).count() == 3);
    Callable<Void> read =
        () -> {
          readers.add(Thread.currentThread());
          client.readAll(file);
          return null;
        };
    for (var result : threads.invokeAll(Collections.nCopies(4, read))) {
      result.get();
    }
    assertThat(file.reads).hasValue(1);
  }

  @Test
  void uncachedReadIsCountedAndNotKept() throws IOException {
    var client = rig.unconnected(MIB);
    int count = client.cache.readUncached(new MemoryFile(1, 10), 3, Arena.ofAuto().allocate(99));
    assertThat(count).isEqualTo(7);
    assertThat(client.bytesFrom("volume")).isEqualTo(7);
    assertThat(client.gauge("local.bytes")).isZero();
  }

  @Test
  void closingUnderAReadSpoilsNeitherItNorLaterOnes() throws IOException {
    var client = rig.client(MIB);
    var file = MemoryFile.ofPages(1, 4);
    file.beforeRead = client.cache::close;
    client.read(file, 1, 2 * PAGE);
    client.readAll(file);
  }

  private static boolean follows(Thread thread) {
    return Arrays.stream(thread.getStackTrace())
        .anyMatch(frame -> frame.getMethodName().equals("follow"));
  }
}
