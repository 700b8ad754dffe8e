package dev.memlend.client;

import static dev.memlend.client.Rig.eventually;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.Consumer;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RequestBatcherTest {
  @AutoClose final ExecutorService threads = Executors.newCachedThreadPool();

  private final RequestBatcher carpool = new RequestBatcher();
  private final CompletableFuture<Void> road = new CompletableFuture<>();
  private final List<Integer> tripSizes = new CopyOnWriteArrayList<>();
  private final List<Thread> travellers = new CopyOnWriteArrayList<>();

  @Test
  void readsThatComeDuringATripShareTheNext() throws Exception {
    var all = new ArrayList<Future<PagePart>>();
    all.add(travel(Rig.AGES, this::deliver));
    eventually().until(() -> tripSizes.size() == 1);
    for (int i = 0; i < 5; i++) {
      all.add(travel(Rig.AGES, this::deliver));
    }
    awaitWaiting(5);

    road.complete(null);

    for (var each : all) {
      assertThat(each.get().isMissing()).isFalse();
    }
    assertThat(tripSizes).containsExactly(1, 5);
  }

  @ParameterizedTest
  @CsvSource({"4096, 6", "65536, 8"})
  void onlyLargeReadsTakeEveryConnection(int bytes, int trips) {
    for (int i = 0; i < 10; i++) {
      var _ = travel(bytes, /* connections= */ 8, Rig.AGES, this::deliver);
    }
    try {
      awaitWaiting(10 - trips);
      eventually().until(() -> tripSizes.size() == trips);
    } finally {
      road.complete(null);
    }
  }

  @Test
  void readThatRunsOutOfTimeLeavesAndIsNeverTouched() throws Exception {
    var first = travel(Rig.AGES, this::deliver);
    eventually().until(() -> tripSizes.size() == 1);

    var late = travel(Duration.ofMillis(20), this::deliver).get();
    road.complete(null);
    first.get();
    travel(Rig.AGES, this::deliver).get();

    assertThat(late.isMissing()).isTrue();
    assertThat(tripSizes).containsExactly(1, 1);
  }

  @Test
  void driverThatFailsStrandsNobody() throws Exception {
    var first =
        travel(
            Rig.AGES,
            parts -> {
              deliver(parts);
              throw new IllegalStateException("broke down");
            });
    eventually().until(() -> tripSizes.size() == 1);
    var second = travel(Rig.AGES, this::deliver);
    awaitWaiting(1);

    road.complete(null);

    assertThatThrownBy(first::get).hasRootCauseMessage("broke down");
    assertThat(second.get().isMissing()).isFalse();
  }

  @Test
  void manySmallReadsGetTheirOwnBytesWhateverMemoryTheyBring() throws Exception {
    try (var rig = new Rig()) {
      var file = rig.published(MemoryFile.ofPages(1, 32));
      var client = rig.client(0);
      var reads = new ArrayList<Callable<Void>>();
      for (int seed = 0; seed < 16; seed++) {
        var random = new SplittableRandom(seed);
        boolean confined = seed % 4 == 0;
        reads.add(
            () -> {
              try (var arena = confined ? Arena.ofConfined() : Arena.ofShared()) {
                var into = arena.allocate(1000);
                for (int i = 0; i < 200; i++) {
                  int offset = random.nextInt(file.bytes.length - 1000);
                  client.cache.read(file, offset, into);
                  assertThat(into.toArray(JAVA_BYTE))
                      .isEqualTo(Arrays.copyOfRange(file.bytes, offset, offset + 1000));
                }
              }
              return null;
            });
      }

      for (var done : threads.invokeAll(reads)) {
        done.get();
      }

      assertThat(file.reads).hasValue(0);
    }
  }

  private Future<PagePart> travel(Duration patience, Consumer<List<PagePart>> trip) {
    return travel(/* bytes= */ 1, /* connections= */ 1, patience, trip);
  }

  private Future<PagePart> travel(
      int bytes, int connections, Duration patience, Consumer<List<PagePart>> trip) {
    return threads.submit(
        () -> {
          travellers.add(Thread.currentThread());
          var key = new PageKey(new FileId(0, 0), 0);
          var part = new PagePart(key, bytes, 0, bytes, MemorySegment.NULL, 0);
          carpool.travel(part, connections, new WaitBudget(patience), trip);
          return part;
        });
  }

  private void deliver(List<PagePart> parts) {
    tripSizes.add(parts.size());
    road.join();
    parts.forEach(part -> part.delivered(1, PagePart.Source.REMOTE));
  }

  private void awaitWaiting(int count) {
    eventually()
        .until(
            () ->
                travellers.stream()
                        .filter(thread -> thread.getState() == Thread.State.TIMED_WAITING)
                        .count()
                    == count);
  }
}
