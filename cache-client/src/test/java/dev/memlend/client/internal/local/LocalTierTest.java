package dev.memlend.client.internal.local;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.MemoryFile;
import dev.memlend.client.internal.PageRange;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LocalTierTest {
  private static final int CAPACITY = 3 << 20;

  private record Held(MemoryFile content, boolean unpublished) {}

  @AutoClose LocalTier tier;

  @ParameterizedTest(name = "seed {0}, at most {1} pages")
  @CsvSource({"1, 100000", "2, 100000", "3, 50"})
  void behavesAsAnLruMapThatHandsOnUnpublishedPages(long seed, int maxPages) {
    var random = new SplittableRandom(seed);
    tier = new LocalTier(CAPACITY, maxPages);
    var model = new LinkedHashMap<PageKey, Held>(16, 0.75f, true);
    var files =
        IntStream.range(0, 400)
            .mapToObj(
                i -> new MemoryFile(i, 1 + random.nextInt(PageKey.PAGE_BYTES >> random.nextInt(4))))
            .toList();
    for (int step = 0; step < 5000; step++) {
      var file = files.get(random.nextInt(files.size()));
      var key = new PageKey(file.id, 0);
      if (random.nextBoolean()) {
        checkRead(tier, key, file, model.get(key) != null, random);
        continue;
      }
      var held = new Held(file, random.nextBoolean());
      model.put(key, held);
      var expected = new ArrayList<ByteBuffer>();
      while (footprint(model) > CAPACITY || model.size() > maxPages) {
        var evicted = model.pollFirstEntry().getValue();
        if (evicted.unpublished()) {
          expected.add(ByteBuffer.wrap(evicted.content().bytes));
        }
      }
      int length = file.bytes.length;
      var page = PageRange.whole(key, length, MemorySegment.ofArray(file.bytes), 0);
      var spilled = new ArrayList<ByteBuffer>();
      tier.put(
          page,
          held.unpublished() ? PageStatus.UNPUBLISHED : PageStatus.PUBLISHED,
          out -> spilled.add(ByteBuffer.wrap(out.slice().toArray(JAVA_BYTE))));
      assertThat(spilled).isEqualTo(expected);
      assertThat(tier.usedBytes()).isEqualTo(footprint(model));
      assertThat(tier.unpublished().size())
          .isEqualTo(model.values().stream().filter(Held::unpublished).count());
    }
  }

  private static void checkRead(
      LocalTier tier, PageKey key, MemoryFile file, boolean present, SplittableRandom random) {
    int from = random.nextInt(file.bytes.length);
    int to = random.nextInt(from, file.bytes.length) + 1;
    byte[] got = new byte[to - from];
    var range = new PageRange(key, file.bytes.length, from, to, MemorySegment.ofArray(got), 0);
    assertThat(tier.read(range) != null).isEqualTo(present);
    if (present) {
      assertThat(got).isEqualTo(Arrays.copyOfRange(file.bytes, from, to));
    }
  }

  private static long footprint(Map<PageKey, Held> model) {
    return model.values().stream()
        .mapToLong(held -> Math.ceilDiv(held.content().size(), 1024) * 1024)
        .sum();
  }
}
