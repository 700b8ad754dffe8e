package dev.memlend.sidecar.version;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.protocol.PageKey;
import dev.memlend.sidecar.linux.Identity;
import dev.memlend.sidecar.linux.Stat;
import dev.memlend.sidecar.linux.Timestamp;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Random;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FileVersionTest {
  private static final long SECOND = 1_000_000_000;

  private static Stat stat(long size, long ctimeSeconds, int ctimeNanos) {
    var time = new Timestamp(ctimeSeconds, ctimeNanos);
    return new Stat(
        new Identity(1, 2, 3, Stat.REGULAR),
        Stat.REGULAR,
        1,
        0,
        0,
        0,
        size,
        0,
        4096,
        time,
        time,
        time);
  }

  private static Moment at(long seconds) {
    return new Moment(seconds * SECOND, seconds * SECOND);
  }

  @ParameterizedTest(name = "{0}, {1} s old")
  @CsvSource({
    "FINE,0,2",
    "FINE,1,1",
    "COARSE,2,0",
    "COARSE,-500,2",
    "NETWORK,3,2",
    "NETWORK,61,1",
    "NETWORK,62,0",
    "UNKNOWN,30,2"
  })
  void aVersionIsTrustedOnceItHasSettled(Timestamps timestamps, long age, long wait) {
    var version = new FileVersion(stat(1, 1000 - age, 0), at(1000), timestamps, new Semaphore(1));
    assertThat(version.isTrusted((1000 + wait) * SECOND)).isTrue();
    assertThat(version.isTrusted((1000 + wait) * SECOND - 1)).isFalse();
  }

  @Test
  void aYoungNetworkFileMayBeLookedUpButNotKept() {
    var version = new FileVersion(stat(1, 995, 0), at(1000), Timestamps.NETWORK, new Semaphore(1));
    assertThat(version.idsOf("v", 0, 1, 1000 * SECOND).settled()).isFalse();
    version.observe(stat(1, 1000, 0), at(1000));
    assertThat(version.idsOf("v", 0, 1, 1000 * SECOND)).isNull();
  }

  @Test
  void wholeSecondTimestampsMakeOurOwnWritesUntrusted() {
    var version = new FileVersion(stat(1, 0, 0), at(1000), Timestamps.COARSE, new Semaphore(1));
    version.changed(0, 1, stat(1, 1000, 0), at(1000));
    assertThat(version.idsOf("v", 0, 1, 1000 * SECOND)).isNull();
  }

  @ParameterizedTest(name = "seed {0}, {1} chunks")
  @CsvSource({"1,9", "2,9", "3,9", "4,0"})
  void aKeysBytesNeverChangeAndUntouchedPagesKeepTheirs(long seed, int chunks) {
    var random = new Random(seed);
    var budget = new Semaphore(chunks);
    byte[] content = new byte[5 * PAGE_BYTES + 10];
    var version = new FileVersion(stat(content.length, 0, 1), at(1000), Timestamps.FINE, budget);
    var seen = new HashMap<PageKey, Integer>();
    for (int step = 1; step <= 400; step++) {
      var before = version.idsOf("v", 0, 9 * PAGE_BYTES, 1000 * SECOND);
      int start =
          random.nextBoolean() ? random.nextInt(6 * PAGE_BYTES) : random.nextInt(6) * PAGE_BYTES;
      int end = random.nextInt(4) == 0 ? start : start + 1 + random.nextInt(2 * PAGE_BYTES);
      content = Arrays.copyOf(content, end == start ? start : Math.max(end, content.length));
      Arrays.fill(content, start, end, (byte) step);
      version.changed(start, end, stat(content.length, 1000, step), at(1000));

      var ids = version.idsOf("v", 0, 9 * PAGE_BYTES, 1000 * SECOND);
      for (int page = 0; page * PAGE_BYTES < content.length; page++) {
        int hash = ByteBuffer.wrap(content, page * PAGE_BYTES, ids.lengthOf(page)).hashCode();
        assertThat(seen.computeIfAbsent(ids.keyOf(page), key -> hash)).isEqualTo(hash);
        if (chunks > 0 && (page + 1L) * PAGE_BYTES <= Math.min(start, before.fileSize())) {
          assertThat(ids.of(page)).isEqualTo(before.of(page));
        }
      }
    }
    version.distrust();
    assertThat(budget.availablePermits()).isEqualTo(chunks);
  }
}
