package dev.memlend.protocol;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class RecentKeysTest {
  private static final int CAPACITY = 20_000;

  private final RecentKeys keys = new RecentKeys(CAPACITY);

  @Test
  void knowsTheLatestAndForgetsTheRest() {
    hashes(0, 5 * CAPACITY).forEach(keys::add);

    assertThat(hashes(4 * CAPACITY, 5 * CAPACITY).allMatch(keys::mayContain)).isTrue();
    assertThat(hashes(0, 2 * CAPACITY).filter(keys::mayContain).count())
        .isLessThan(2 * CAPACITY / 50);
  }

  @Test
  void addSaysWhetherItKnewTheKey() {
    assertThat(keys.mayContain(PageKey.mix(1))).isFalse();
    assertThat(keys.add(PageKey.mix(1))).isFalse();
    assertThat(keys.add(PageKey.mix(1))).isTrue();
  }

  private static LongStream hashes(int from, int to) {
    return LongStream.range(from, to).map(PageKey::mix);
  }
}
