package dev.memlend.client;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.protocol.PageKey;
import java.lang.foreign.Arena;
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

  private record Held(MemoryFile content, boolean owed) {}

  @AutoClose final Arena arena = Arena.ofShared();

  @ParameterizedTest(name = "seed {0}, at most {1} pages")
  @CsvSource({"1, 100000", "2, 100000", "3, 50"})
  void behavesAsAnLruMapThatSpillsOwedPages(long seed, int maxPages) {
    var random = new SplittableRandom(seed);
    var tier = new LocalTier(CAPACITY, maxPages, arena);
    var model = new LinkedHashMap<PageKey, Held>(16, 0.75f, true);
    var files =
        IntStream.range(0, 400)
            .mapToObj(i -> new MemoryFile(i, 1 + random.nextInt(Rig.PAGE >> random.nextInt(4))))
            .toList();
    var victim = new Page();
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
        if (evicted.owed()) {
          expected.add(ByteBuffer.wrap(evicted.content().bytes));
        }
      }
      int length = file.bytes.length;
      var page = new PagePart(key, length, 0, length, MemorySegment.ofArray(file.bytes), 0);
      var spilled = new ArrayList<ByteBuffer>();
      tier.put(
          page,
          held.owed() ? LocalShard.Standing.OWED : LocalShard.Standing.COPY,
          victim,
          out ->
              spilled.add(ByteBuffer.wrap(out.memory.asSlice(0, out.length).toArray(JAVA_BYTE))));
      assertThat(spilled).isEqualTo(expected);
      assertThat(tier.usedBytes()).isEqualTo(footprint(model));
      assertThat(tier.owed().size()).isEqualTo(model.values().stream().filter(Held::owed).count());
    }
  }

  private static void checkRead(
      LocalTier tier, PageKey key, MemoryFile file, boolean present, SplittableRandom random) {
    int from = random.nextInt(file.bytes.length);
    int to = random.nextInt(from, file.bytes.length) + 1;
    byte[] got = new byte[to - from];
    var part = new PagePart(key, file.bytes.length, from, to, MemorySegment.ofArray(got), 0);
    assertThat(tier.read(part)).isEqualTo(present);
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
