package dev.memlend.agent.store.index;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.store.PageStore;
import java.io.IOException;
import java.util.Arrays;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class GhostTableTest {
  private static final int SEGMENTS = 1024;

  @Test
  void ghostsOutliveGrowthAndAreFoundOnce() throws IOException {
    int[] hashes = new Random(1).ints(40).toArray();
    int access = 77 << 2;
    try (var ghosts = new GhostTable(SEGMENTS)) {
      Arrays.stream(hashes).forEach(hash -> ghosts.add(hash, access, EvictionCause.RECLAIMED));
      ghosts.growFor(SEGMENTS - 3);
      for (int hash : hashes) {
        int ghost = ghosts.remove(hash);
        assertThat(EvictionCause.of(ghost)).isEqualTo(EvictionCause.RECLAIMED);
        assertThat(ghost >>> 2).isEqualTo(77);
        assertThat(ghosts.remove(hash)).isEqualTo(GhostTable.NONE);
      }
    }
  }

  @Test
  void theyTakeAThousandthOfTheClaimAndFadeWithIt() throws IOException {
    try (var ghosts = new GhostTable(SEGMENTS)) {
      ghosts.growFor(SEGMENTS);
      new Random(1).ints(400_000).forEach(hash -> ghosts.add(hash, 0, EvictionCause.EVICTED));
      assertThat(Residency.of(ghosts.region))
          .isBetween(1L, (long) SEGMENTS * PageStore.SEGMENT_BYTES / 1000);
      IntStream.range(0, 3000).forEach(_ -> ghosts.shrinkTowards(0));
      assertThat(Residency.of(ghosts.region)).isLessThanOrEqualTo(64 * 1024);
    }
  }
}
