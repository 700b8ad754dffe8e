package dev.memlend.operator.injection;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SidecarMemoryTest {
  @ParameterizedTest(name = "{0} volumes, {1} MiB of cache")
  @CsvSource({"1, 64, 128, 352", "1, 65536, 947, 66643", "64, 64, 248, 592"})
  void theHeapAndTheLimitGrowWithTheCacheAndTheVolumes(
      int volumes, long cache, long heap, long total) {
    var memory = new SidecarMemory(volumes);
    assertThat(memory.heapMebibytes(cache << 20)).isEqualTo(heap);
    assertThat(memory.totalBytes(cache << 20)).isEqualTo(total << 20);
  }

  @Test
  void theCacheIsCutOnlyOnceTheHeadroomIsGone() {
    var memory = new SidecarMemory(5);
    long headroom = 64 << 20;
    for (long total = 229L << 20; total < 2L << 30; total += 1 << 19) {
      long cache = memory.largestCacheWithin(total);
      assertThat(memory.totalBytes(cache) - headroom).isLessThanOrEqualTo(total);
      assertThat(memory.totalBytes(cache + (1 << 20)) - headroom).isGreaterThan(total);
    }
  }
}
