package dev.memlend.sidecar.recovery;

import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executors;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class IntentsTest {
  private static final int WORKERS = 2 * Intents.RECORDS;

  @Test
  void aSuccessorFindsTheWitnessHoweverManyWorkersCameAndWent(@TempDir Path folder)
      throws Exception {
    Path path = folder.resolve("state");
    try (var state = StateFile.open(path, 1)) {
      var intents = new Intents(state);
      for (int id = 1; id <= WORKERS; id++) {
        var request = request(id);
        var change = new FutureTask<>(() -> intents.begin(request, 7));
        Thread.ofPlatform().start(change).join();
        assertThat(change.get()).isEqualTo(7);
      }
    }
    try (var state = StateFile.open(path, 1)) {
      assertThat(new Intents(state).begin(request(WORKERS | Long.MIN_VALUE), 8)).isEqualTo(7);
    }
  }

  @Test
  void hundredsOfChangesAtOnceAllOutliveAKill(@TempDir Path folder) throws Exception {
    Path path = folder.resolve("state");
    var begun = new CountDownLatch(Intents.RECORDS);
    try (var state = StateFile.open(path, 1);
        var threads = Executors.newVirtualThreadPerTaskExecutor()) {
      var intents = new Intents(state);
      for (long id = 1; id <= Intents.RECORDS; id++) {
        var request = request(id);
        var _ =
            threads.submit(
                () -> {
                  intents.begin(request, -request.id());
                  begun.countDown();
                  return begun.await(60, TimeUnit.SECONDS);
                });
      }
    }
    try (var state = StateFile.open(path, 1)) {
      var intents = new Intents(state);
      for (long id = 1; id <= Intents.RECORDS; id++) {
        assertThat(intents.begin(request(id | Long.MIN_VALUE), 8)).isEqualTo(-id);
      }
    }
    try (var state = StateFile.open(path, 2)) {
      assertThat(new Intents(state).begin(request(1 | Long.MIN_VALUE), 8)).isEqualTo(8);
    }
  }

  @Test
  void aWitnessInTheHeaderOfFormatOneIsFound(@TempDir Path folder) throws Exception {
    Path path = folder.resolve("state");
    try (var state = StateFile.open(path, 1)) {
      // The first sidecar has the second set of 16 records. This is the last of them.
      state.memory().set(JAVA_LONG_UNALIGNED, 64 + 256 + 240, 5);
      state.memory().set(JAVA_LONG_UNALIGNED, 64 + 256 + 248, 7);
    }
    try (var state = StateFile.open(path, 1)) {
      assertThat(new Intents(state).begin(request(5 | Long.MIN_VALUE), 8)).isEqualTo(7);
    }
  }

  private record Request(long id, boolean isResent) implements Intents.Request {}

  private static Request request(long unique) {
    return new Request(unique & Long.MAX_VALUE, unique < 0);
  }
}
