package dev.memlend.agent.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.Arrays;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class GhostsTest {
  private static final int SEGMENTS = 1024;

  @Test
  void ghostsOutliveGrowthAndAreFoundOnce() throws IOException {
    int[] hashes = new Random(1).ints(40).toArray();
    int stamp = Stamp.afterRead(Stamp.UNREAD, 77);
    try (var ghosts = new Ghosts(SEGMENTS)) {
      Arrays.stream(hashes).forEach(hash -> ghosts.add(hash, stamp, Fate.RECLAIMED));
      ghosts.growFor(SEGMENTS - 3);
      for (int hash : hashes) {
        int ghost = ghosts.remove(hash);
        assertThat(Fate.of(ghost)).isEqualTo(Fate.RECLAIMED);
        assertThat(Stamp.age(ghost, 100)).isEqualTo(23);
        assertThat(ghosts.remove(hash)).isEqualTo(Stamp.UNREAD);
      }
    }
  }

  @Test
  void theyTakeAThousandthOfTheClaimAndFadeWithIt() throws IOException {
    try (var ghosts = new Ghosts(SEGMENTS)) {
      ghosts.growFor(SEGMENTS);
      new Random(1).ints(400_000).forEach(hash -> ghosts.add(hash, Stamp.UNREAD, Fate.EVICTED));
      assertThat(PageStoreTest.resident(ghosts.mapping))
          .isBetween(1L, (long) SEGMENTS * PageStore.SEGMENT_BYTES / 1000);
      IntStream.range(0, 3000).forEach(_ -> ghosts.fadeTowards(0));
      assertThat(PageStoreTest.resident(ghosts.mapping)).isLessThanOrEqualTo(64 * 1024);
    }
  }
}
