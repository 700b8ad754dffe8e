package dev.memlend.sidecar.state;

import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.sidecar.fuse.Request;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class IntentsTest {
  private static final int WORKERS = 1000;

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

  private static Request request(long unique) {
    var header = MemorySegment.ofArray(new byte[40]);
    header.set(JAVA_LONG_UNALIGNED, 8, unique);
    return new Request(header);
  }
}
