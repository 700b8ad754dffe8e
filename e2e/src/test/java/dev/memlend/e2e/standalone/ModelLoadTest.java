package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.Waits.letFilesSettle;
import static dev.memlend.sidecar.OpenFile.random;
import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.sidecar.Filer;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A file of weights on a network volume, which is mapped and read in scattered order. */
@Tag("system")
class ModelLoadTest {
  private static final int TENSOR_BYTES = 3 << 20;
  private static final int TENSORS = 32;
  private static final int BYTES = TENSORS * TENSOR_BYTES;
  private static final String PREFETCHED = "memlend_cache_prefetched_bytes_total";

  @RegisterExtension final Machine machine = new Machine();
  private final byte[] content = random(1, BYTES);
  private final List<Daemon> mounts = new ArrayList<>();
  private Filer filer;
  private List<String> agents;

  @BeforeEach
  void start() throws IOException {
    ByteBuffer.wrap(content).order(LITTLE_ENDIAN).putLong(1000).put((byte) '{');
    Files.write(machine.folder("origin").resolve("blob"), content);
    filer =
        machine
            .closeAtEnd(Filer.mount(machine.folder("origin"), machine.folder("volume")))
            .delay(Duration.ofMillis(5));
    agents = List.of(machine.freeAddress());
    machine.startAgent(agents.getFirst(), "--lend", "512Mi");
  }

  @Test
  void podsThatStartTogetherShareTheWorkAndLeaveTheNextOneWarm() throws Exception {
    var files = mountSettled(4);
    List<Callable<Void>> loads =
        IntStream.range(0, 3)
            .<Callable<Void>>mapToObj(pod -> () -> load(files.get(pod), pod, TENSORS))
            .toList();
    try (var threads = Executors.newCachedThreadPool()) {
      for (var load : threads.invokeAll(loads)) {
        load.get();
      }
    }
    awaitPuts();
    assertThat(sum(PREFETCHED)).isGreaterThan(BYTES / 8);
    assertThat(filer.bytesRead()).isLessThan(BYTES * 3L / 2);

    load(files.getLast(), 3, TENSORS);
    mounts.getLast().metrics().assertWarm(BYTES);
  }

  @Test
  void aHeaderBringsNoMoreWithIt() throws Exception {
    Path file = mountSettled(1).getFirst();
    try (var channel = FileChannel.open(file);
        var arena = Arena.ofConfined()) {
      assertSameAt(channel.map(FileChannel.MapMode.READ_ONLY, 0, BYTES, arena), 0, 100_000);
      awaitPuts();
      assertThat(sum(PREFETCHED)).isZero();
      assertThat(filer.bytesRead()).isLessThanOrEqualTo(2 << 20);
    }
  }

  @Test
  void aMountEndsCleanlyWhileItsPrefetchesHang() throws Exception {
    Path file = mountSettled(1).getFirst();
    Filer.Block block;
    try (var _ = FileChannel.open(file)) {
      filer.delay(Duration.ofMillis(100));
      load(file, 1, 5);
      block = filer.block("blob", Filer.Op.READ, Filer.Op.GETATTR);
    }
    assertThat(sum(PREFETCHED)).isPositive();
    mounts.getFirst().signal("TERM");
    eventually("the mount to go").until(() -> !Machine.isMounted(file.getParent()));
    block.release();
    assertThat(mounts.getFirst().awaitExit()).isZero();
  }

  /** A mount caches a young file only once it has itself seen it unchanged for a while. */
  private List<Path> mountSettled(int count) throws IOException {
    var files = new ArrayList<Path>();
    while (mounts.size() < count) {
      Path folder = machine.folder("pod" + mounts.size());
      mounts.add(machine.startMount(filer.folder(), folder, agents, "--local-cache", "16Mi"));
      files.add(folder.resolve("blob"));
      FileChannel.open(files.getLast()).close();
    }
    letFilesSettle();
    return files;
  }

  private Void load(Path file, int seed, int tensors) throws IOException {
    var order = new ArrayList<>(IntStream.range(0, TENSORS).boxed().toList());
    Collections.shuffle(order, new Random(seed));
    try (var channel = FileChannel.open(file);
        var arena = Arena.ofConfined()) {
      var mapped = channel.map(FileChannel.MapMode.READ_ONLY, 0, BYTES, arena);
      assertSameAt(mapped, 0, 1008);
      order.stream()
          .limit(tensors)
          .forEach(tensor -> assertSameAt(mapped, tensor * TENSOR_BYTES, TENSOR_BYTES));
    }
    return null;
  }

  private void assertSameAt(MemorySegment mapped, int offset, int length) {
    assertThat(
            mapped
                .asSlice(offset, length)
                .mismatch(MemorySegment.ofArray(content).asSlice(offset, length)))
        .as("first wrong byte after %d", offset)
        .isEqualTo(-1);
  }

  private void awaitPuts() {
    eventually("the pages to reach the agent")
        .during(Duration.ofMillis(200))
        .until(() -> sum("memlend_cache_puts_pending") == 0);
  }

  private long sum(String series) {
    return mounts.stream().mapToLong(mount -> mount.metrics().get(series)).sum();
  }
}
