package dev.memlend.sidecar.recovery;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.LinkedHashSet;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NodeTableTest {
  private static final Identity ROOT = new Identity(1, 2, 0, Stat.DIRECTORY);

  @TempDir Path folder;

  private static Stat file(long inode) {
    var time = new Timestamp(1, 1);
    return new Stat(
        new Identity(1, inode, 7, Stat.REGULAR),
        Stat.REGULAR,
        1,
        0,
        0,
        0,
        0,
        0,
        4096,
        time,
        time,
        time);
  }

  private static final class Known {
    long id;
    int lookups;
    final LinkedHashSet<Link> links = new LinkedHashSet<>();
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3})
  void everySuccessorKnowsWhatTheModelDoes(long seed) throws Exception {
    var random = new Random(seed);
    var model = new HashMap<Long, Known>();
    var everUsed = new HashSet<Long>();
    for (int start = 0; start < 10; start++) {
      try (var state = StateFile.open(folder.resolve("state"), 42)) {
        var table = new NodeTable(state, ROOT);
        for (int step = 0; step < 2000; step++) {
          long inode = 10L + random.nextInt(200);
          var link =
              new Link(NodeTable.ROOT, new Name("\u00ff".repeat(1 + 42 * random.nextInt(7))));
          var known = model.get(inode);
          if (known == null || random.nextInt(3) == 0) {
            long id = table.lookedUp(file(inode), link);
            assertThat(known == null ? everUsed.add(id) : id == known.id).isTrue();
            known = model.computeIfAbsent(inode, _ -> new Known());
            known.id = id;
            known.lookups++;
            known.links.addFirst(link);
          } else if (random.nextBoolean()) {
            table.removeLink(known.id, link);
            known.links.remove(link);
          } else {
            table.forget(known.id, 1);
            if (--known.lookups == 0) {
              model.remove(inode);
              assertThat(table.find(file(inode).identity())).isEqualTo(NodeTable.NO_NODE);
            }
          }
        }
        assertThat(table.size()).isEqualTo(model.size() + 1);
        for (var entry : model.entrySet()) {
          assertThat(table.identity(entry.getValue().id))
              .isEqualTo(file(entry.getKey()).identity());
          assertThat(table.links(entry.getValue().id))
              .containsExactlyElementsOf(entry.getValue().links);
        }
        assertThat(state.slotCount()).as("slots are reused").isLessThan(200 * 30);
      }
    }
  }

  @Test
  void formatOneIsTheseBytes() throws Exception {
    try (var state = StateFile.open(folder.resolve("state"), 42)) {
      new NodeTable(state, ROOT).lookedUp(file(9), new Link(NodeTable.ROOT, Name.of("ab")));
    }
    byte[] bytes = Files.readAllBytes(folder.resolve("state"));
    var hex = HexFormat.of();
    assertThat(hex.formatHex(bytes, 0, 24))
        .isEqualTo("4d4c5354" + "01000000" + "2a00000000000000" + "01000000" + "03000000");
    assertThat(hex.formatHex(bytes, 4224, 4264))
        .isEqualTo(
            "00800000"
                + "00000000"
                + "00000000"
                + "03000000"
                + "0900000000000000"
                + "0700000000000000"
                + "01000000"
                + "01000000");
    assertThat(hex.formatHex(bytes, 4288, 4315))
        .isEqualTo("00".repeat(16) + "0100000000000000" + "02" + "6162");
  }

  @Test
  void anotherConnectionsStateIsNotResumedAndALaterFormatIsRefused() throws Exception {
    Path path = folder.resolve("state");
    try (var state = StateFile.open(path, 1)) {
      new NodeTable(state, ROOT).lookedUp(file(9), null);
    }
    try (var state = StateFile.open(path, 2)) {
      assertThat(new NodeTable(state, ROOT).size()).isEqualTo(1);
      state.memory().set(JAVA_INT, 4, 2);
    }
    assertThatThrownBy(() -> StateFile.open(path, 2)).hasMessageContaining("format 2");
  }
}
