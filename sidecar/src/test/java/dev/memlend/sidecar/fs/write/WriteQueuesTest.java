package dev.memlend.sidecar.fs.write;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.sidecar.recovery.DirtyLog;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class WriteQueuesTest {
  @Test
  void eachFileKeepsItsOwnWritesInOrderAcrossLapsAndRestarts(@TempDir Path folder)
      throws Exception {
    var random = new Random(1);
    var model = new HashMap<Long, ArrayDeque<Long>>();
    var data = MemorySegment.ofArray(new byte[65_536]);
    long number = 0;
    for (int start = 0; start < 20; start++) {
      try (var log = DirtyLog.open(folder.resolve("log"), 42)) {
        var held = new WriteQueues(log);
        for (int step = 0; step < 1000; step++) {
          long node = 2L + random.nextInt(5);
          var expected = model.computeIfAbsent(node, _ -> new ArrayDeque<>());
          assertThat(offsetsOf(held, node)).containsExactlyElementsOf(expected);
          var write =
              new DirtyLog.Write(node, 1, 0, 0, ++number, data.asSlice(random.nextInt(65_536)));
          if (random.nextInt(20) < 11 && held.append(write)) {
            expected.add(number);
          } else if (!expected.isEmpty()) {
            held.remove(held.of(node), held.of(node).first());
            expected.remove();
          }
        }
        if (start == 19) {
          held.queues().forEach(queue -> held.remove(queue, queue.last()));
          assertThat(held.bytes()).isZero();
          assertThat(log.tail()).isGreaterThan(3L * DirtyLog.RING_BYTES);
        }
      }
    }
  }

  private static List<Long> offsetsOf(WriteQueues held, long node) {
    var offsets = new ArrayList<Long>();
    var queue = held.of(node);
    for (long at = queue == null ? WriteQueues.NONE : queue.first();
        at != WriteQueues.NONE;
        at = held.after(queue, at)) {
      offsets.add(held.at(at).offset());
    }
    return offsets;
  }
}
