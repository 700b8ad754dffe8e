package dev.memlend.client.internal.read;

import static dev.memlend.client.Rig.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.client.Rig;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.read.PageRequest.State;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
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

  private final RequestBatcher batcher = new RequestBatcher();
  private final CompletableFuture<Void> answer = new CompletableFuture<>();
  private final List<Integer> batchSizes = new CopyOnWriteArrayList<>();
  private final List<Thread> callers = new CopyOnWriteArrayList<>();

  @Test
  void readsThatComeDuringABatchShareTheNext() throws Exception {
    var all = new ArrayList<Future<PageRequest>>();
    all.add(submit(Rig.AGES, this::deliver));
    eventually().until(() -> batchSizes.size() == 1);
    for (int i = 0; i < 5; i++) {
      all.add(submit(Rig.AGES, this::deliver));
    }
    awaitWaiting(5);

    answer.complete(null);

    for (var each : all) {
      assertThat(each.get().isDelivered()).isTrue();
    }
    assertThat(batchSizes).containsExactly(1, 5);
  }

  @ParameterizedTest
  @CsvSource({"4096, 6", "65536, 8"})
  void onlyLargeReadsTakeEveryConnection(int bytes, int batches) {
    for (int i = 0; i < 10; i++) {
      var _ = submit(bytes, /* connections= */ 8, Rig.AGES, this::deliver);
    }
    try {
      awaitWaiting(10 - batches);
      eventually().until(() -> batchSizes.size() == batches);
    } finally {
      answer.complete(null);
    }
  }

  @Test
  void readThatRunsOutOfTimeLeavesAndIsNeverTouched() throws Exception {
    var first = submit(Rig.AGES, this::deliver);
    eventually().until(() -> batchSizes.size() == 1);

    var late = submit(Duration.ofMillis(20), this::deliver).get();
    answer.complete(null);
    first.get();
    submit(Rig.AGES, this::deliver).get();

    assertThat(late.isDelivered()).isFalse();
    assertThat(batchSizes).containsExactly(1, 1);
  }

  @Test
  void leaderThatFailsStrandsNobody() throws Exception {
    var first =
        submit(
            Rig.AGES,
            batch -> {
              deliver(batch);
              throw new IllegalStateException("failed");
            });
    eventually().until(() -> batchSizes.size() == 1);
    var second = submit(Rig.AGES, this::deliver);
    awaitWaiting(1);

    answer.complete(null);

    assertThatThrownBy(first::get).hasRootCauseMessage("failed");
    assertThat(second.get().isDelivered()).isTrue();
  }

  private Future<PageRequest> submit(Duration timeout, Consumer<List<PageRequest>> fetch) {
    return submit(/* bytes= */ 1, /* connections= */ 1, timeout, fetch);
  }

  private Future<PageRequest> submit(
      int bytes, int connections, Duration timeout, Consumer<List<PageRequest>> fetch) {
    return threads.submit(
        () -> {
          callers.add(Thread.currentThread());
          var key = new PageKey(new FileId(0, 0), 0);
          var request = new PageRequest(PageRange.whole(key, bytes, MemorySegment.NULL, 0));
          batcher.submit(request, connections, new WaitBudget(timeout), fetch);
          return request;
        });
  }

  private void deliver(List<PageRequest> batch) {
    batchSizes.add(batch.size());
    answer.join();
    batch.forEach(request -> request.delivered(State.FROM_AGENT, 1));
  }

  private void awaitWaiting(int count) {
    eventually()
        .until(
            () ->
                callers.stream()
                        .filter(thread -> thread.getState() == Thread.State.TIMED_WAITING)
                        .count()
                    == count);
  }
}
