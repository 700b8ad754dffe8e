package dev.memlend.client;

import static dev.memlend.client.Rig.MIB;
import static dev.memlend.client.Rig.PAGE;
import static dev.memlend.client.Rig.eventually;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.internal.publish.PutQueue;
import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VersionedFile;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.client.internal.version.VolumeFile;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Status;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A large file, of which a reader has read the header and a few scattered extents. */
class PrefetchTest {
  private static final int EXTENTS = 32;
  private static final int[] SCATTERED = {0, 20, 9, 27, 3, 14, 23};
  private static final String SAFETENSORS = "\100\0\0\0\0\0\0\0{";

  @AutoClose final Rig rig = new Rig();

  @ParameterizedTest
  @ValueSource(strings = {SAFETENSORS, "GGUF"})
  void weightsAreReadOnceAndEachPageCountsAsOneRead(String header) throws IOException {
    Map<PageKey, Integer> counted = new ConcurrentHashMap<>();
    rig.answerBy(
        (hints, key, status) -> {
          if (status != Status.OK || (hints & Hint.UNCOUNTED) == 0) {
            counted.merge(key, 1, Integer::sum);
          }
          return status;
        });
    var file = new OpenFile(header, 2 * MIB);
    file.load();
    assertThat(rig.storedPages()).isEqualTo(EXTENTS * MIB / PAGE);
    assertThat(file.client.count("prefetched.bytes")).isGreaterThanOrEqualTo((EXTENTS - 7L) * MIB);

    for (int extent = 0; extent < EXTENTS; extent++) {
      if (!isScattered(extent)) {
        file.read(extent);
      }
    }
    assertThat(file.client.count("volume.bytes")).isEqualTo((long) EXTENTS * MIB);
    assertThat(file.client.bytesFrom("volume")).as("a cold pass").isEqualTo((long) EXTENTS * MIB);
    counted.keySet().removeIf(key -> isScattered(extentOf(key)));
    assertThat(counted.values()).hasSize((EXTENTS - SCATTERED.length) * MIB / PAGE).containsOnly(1);
    file.read(10);
    assertThat(file.client.bytesFrom("remote") + file.client.bytesFrom("local"))
        .as("a second read")
        .isEqualTo(MIB);
  }

  @ParameterizedTest
  @ValueSource(strings = {"PAR1\25\0\25\0\25", "\0\0\0\0\0\0\0\0{", "\377\377\377\377\0\0\0\0{"})
  void otherFormatsAreLeftAlone(String header) throws IOException {
    var file = new OpenFile(header);
    file.load();
    assertThat(file.client.count("prefetched.bytes")).isZero();
  }

  @Test
  void aClaimThatKeepsOnlyPagesReadTwiceIsNotPrefetched() throws IOException {
    rig.admission = Placement.Admission.SECOND_READ;
    var file = new OpenFile(SAFETENSORS);
    file.load();
    assertThat(file.client.count("prefetched.bytes")).isZero();
  }

  @Test
  void aReaderThatKeepsToARateGetsNoPrefetching() throws IOException {
    rig.paced = true;
    var file = new OpenFile(SAFETENSORS);
    file.load();
    assertThat(file.client.count("prefetched.bytes")).isZero();
  }

  @Test
  void aPrefetchedPageIsAMissOnlyAtItsFirstRead() throws IOException {
    var file = new OpenFile(SAFETENSORS);
    file.load();
    try (var arena = Arena.ofConfined()) {
      for (int i = 0; i < 3; i++) {
        file.content.read(file, 30L * MIB + 8192, arena.allocate(4096));
      }
    }
    assertThat(file.client.bytesFrom("local")).isEqualTo(2 * 4096);
  }

  @Test
  void aFileThatIsLargerThanTheClaimIsNotFetchedWhole() throws IOException {
    rig.agents.forEach(agent -> agent.capacityBytes = 8 * MIB);
    var file = new OpenFile(SAFETENSORS);
    file.load();
    assertThat(file.client.count("prefetched.bytes")).isZero();
  }

  @Test
  void pagesThatAPeerIsFillingAreLeftToIt() throws IOException {
    rig.answerBy((_, key, status) -> extentOf(key) == 30 ? Status.FILLING : status);
    var file = new OpenFile(SAFETENSORS);
    file.load();
    assertThat(file.client.count("volume.bytes")).isEqualTo((EXTENTS - 1L) * MIB);
  }

  @Test
  void aClientThatSharesFillsReadsNoFasterThanItsPuts() throws Exception {
    rig.agents.forEach(agent -> agent.sharesFills = true);
    rig.tellAll(ScriptedAgent.Behaviour.STALLS_PUTS);
    var file = new OpenFile("", 2 * MIB);
    var pass = new FutureTask<>(file::readInOrder);
    var reader = Thread.ofPlatform().start(pass);
    eventually()
        .until(
            () ->
                pass.isDone()
                    || (file.client.gauge("puts.pending") >= PutQueue.BUFFERS / 4
                        && reader.getState() == Thread.State.TIMED_WAITING));
    assertThat(pass).isNotDone();

    rig.tellAll(ScriptedAgent.Behaviour.NORMAL);
    pass.get();
    file.awaitRest();
    assertThat(rig.storedPages()).isEqualTo(EXTENTS * MIB / PAGE);
  }

  @Test
  void aClientThatLoadsAloneNeverWaitsForItsPuts() throws IOException {
    rig.paced = true;
    rig.tellAll(ScriptedAgent.Behaviour.STALLS_PUTS);
    var file = new OpenFile("", 2 * MIB);
    file.readInOrder();
    assertThat(file.client.count("puts", "result", "dropped")).isPositive();
  }

  @Test
  void nothingThatWasPrefetchedUnderAChangeIsCached() throws IOException {
    var file = new OpenFile(SAFETENSORS);
    var reader = Thread.currentThread();
    file.bytes.beforeRead =
        () -> file.changedNanos = reader.equals(Thread.currentThread()) ? file.changedNanos : 2;
    for (int i = 0; i < 6; i++) {
      file.read(SCATTERED[i]);
    }
    file.awaitRest();
    assertThat(file.changedNanos).isEqualTo(2);
    assertThat(rig.agents)
        .flatMap(agent -> agent.pages(rig.claimId).keySet())
        .isNotEmpty()
        .allMatch(key -> isScattered(extentOf(key)));
  }

  @Test
  void aVolumesErrorEndsThePrefetchAndReachesNoReader() throws IOException {
    var file = new OpenFile(SAFETENSORS);
    var reader = Thread.currentThread();
    var failures = new AtomicInteger();
    file.bytes.beforeRead =
        () -> {
          if (!reader.equals(Thread.currentThread())) {
            failures.incrementAndGet();
            throw new IOException("EIO");
          }
        };
    file.load();
    assertThat(failures.get()).isBetween(1, 8);
  }

  @Test
  void aCloseEndsIt() throws IOException {
    var file = new OpenFile(SAFETENSORS);
    var reader = Thread.currentThread();
    file.bytes.beforeRead = () -> file.closed |= !reader.equals(Thread.currentThread());
    file.load();
    assertThat(file.client.count("prefetched.bytes")).isBetween(1L, 4L * MIB);
  }

  private static int extentOf(PageKey key) {
    return (int) (key.index() * PAGE / MIB);
  }

  private static boolean isScattered(int extent) {
    return Arrays.stream(SCATTERED).anyMatch(each -> each == extent);
  }

  private final class OpenFile implements VolumeFile<IOException> {
    final Rig.Client client;
    final MemoryFile bytes = new MemoryFile(1, EXTENTS * MIB);
    final AtomicInteger retained = new AtomicInteger();
    final VersionedFile content;
    volatile long changedNanos = 1;
    volatile boolean closed;

    OpenFile(String header) throws IOException {
      this(header, 64 * MIB);
    }

    OpenFile(String header, long localBytes) throws IOException {
      client = rig.client(localBytes);
      System.arraycopy(header.getBytes(ISO_8859_1), 0, bytes.bytes, 0, header.length());
      var settings = new VolumeSettings("volume", "", /* singleWriter= */ false);
      content =
          new VersionedFiles(client.cache, () -> settings, Rig.AGES)
              .newFile(
                  new FileSystemTraits(
                      VolumeKind.NETWORK, /* nested= */ false, /* fineTimes= */ false));
      content.revalidate(this);
    }

    void load() throws IOException {
      for (int extent : SCATTERED) {
        read(extent);
      }
      awaitRest();
    }

    Void readInOrder() throws IOException {
      for (int extent = 0; extent < EXTENTS; extent++) {
        read(extent);
      }
      return null;
    }

    void awaitRest() {
      eventually()
          .during(Duration.ofMillis(50))
          .until(() -> retained.get() == 0 && client.gauge("puts.pending") == 0);
    }

    void read(int extent) throws IOException {
      try (var arena = Arena.ofConfined()) {
        var into = arena.allocate(MIB);
        content.read(this, (long) extent * MIB, into).confirm();
        assertThat(
                into.mismatch(MemorySegment.ofArray(bytes.bytes).asSlice((long) extent * MIB, MIB)))
            .isEqualTo(-1);
      }
    }

    @Override
    public int read(long offset, MemorySegment into) throws IOException {
      return bytes.read(offset, into);
    }

    @Override
    public Version stat(boolean fresh) {
      return new Version("", 1, bytes.size(), changedNanos, changedNanos);
    }

    @Override
    public boolean canFill() {
      return true;
    }

    @Override
    public int fill(long offset, MemorySegment into) throws IOException {
      return bytes.read(offset, into);
    }

    @Override
    public Retained retainForPrefetch() {
      if (closed) {
        return null;
      }
      retained.incrementAndGet();
      return new Retained(this, retained::decrementAndGet);
    }
  }
}
