package dev.memlend.client;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.util.Arrays;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Whatever an agent returns in place of a page is a counted miss, and is then put right. */
class BadPageTest {
  enum Damage {
    FLIPPED_HEAD,
    FLIPPED_DATA,
    FLIPPED_CHECK,
    SHORT,
    EMPTY,
    ZEROED,
    PARTLY_ZEROED,
    BLOCKS_SWAPPED,
    OTHER_INDEX,
    OTHER_FILE
  }

  @AutoClose final Rig rig = new Rig();

  static Stream<Arguments> cases() {
    return Arrays.stream(Damage.values())
        .flatMap(damage -> Stream.of(Arguments.of(damage, true), Arguments.of(damage, false)));
  }

  @ParameterizedTest(name = "{0}, encryption {1}")
  @MethodSource("cases")
  void isACountedMissAndIsHealed(Damage damage, boolean encryption) throws IOException {
    rig.encryption = encryption;
    var file = rig.published(MemoryFile.ofPages(1, 2));
    var other = rig.published(MemoryFile.ofPages(2, 1));
    var key = new PageKey(file.id, 0);
    byte[] value = stored(key).clone();
    switch (damage) {
      case FLIPPED_HEAD -> value[encryption ? 5 : 0] ^= 1;
      case FLIPPED_DATA -> value[30_000] ^= 1;
      case FLIPPED_CHECK -> value[value.length - 1] ^= 1;
      case SHORT -> value = Arrays.copyOf(value, value.length - 1);
      case EMPTY -> value = new byte[0];
      case ZEROED -> Arrays.fill(value, (byte) 0);
      case PARTLY_ZEROED -> Arrays.fill(value, 8192, value.length, (byte) 0);
      case BLOCKS_SWAPPED -> {
        int head = encryption ? 25 : 1;
        int stride = (value.length - head) / 4;
        System.arraycopy(stored(key), head, value, head + stride, stride);
        System.arraycopy(stored(key), head + stride, value, head, stride);
      }
      case OTHER_INDEX -> value = stored(new PageKey(file.id, 1));
      case OTHER_FILE -> value = stored(new PageKey(other.id, 0));
    }
    holderOf(key).put(key, value);

    var client = rig.client(0);
    client.readAllSettling(file);
    client.readAll(file);

    assertThat(client.count("rejected.pages")).isOne();
    assertThat(client.count("volume.bytes")).isEqualTo(Rig.PAGE);
    assertThat(client.count("agent.failures")).isZero();
  }

  @Test
  void encryptingClientTakesNoPlainPage() throws IOException {
    rig.encryption = false;
    var file = rig.published(MemoryFile.ofPages(1, 1));
    rig.encryption = true;
    var client = rig.client(0);
    client.readAll(file);
    assertThat(client.count("rejected.pages")).isOne();
  }

  private byte[] stored(PageKey key) {
    return holderOf(key).get(key);
  }

  private Map<PageKey, byte[]> holderOf(PageKey key) {
    return rig.agents.stream()
        .map(agent -> agent.pages(rig.claimId))
        .filter(pages -> pages.containsKey(key))
        .findAny()
        .orElseThrow();
  }
}
