package dev.memlend.client.internal.remote;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class StripingTest {
  private static final List<Placement.Agent> AGENTS =
      List.of(agent("node-1", 1), agent("node-2", 2), agent("node-3", 5));

  private final Striping striping = new Striping(AGENTS);

  @ParameterizedTest(name = "one large file: {0}")
  @ValueSource(booleans = {true, false})
  void sharesFollowTheWeights(boolean oneFile) {
    int[] counts = new int[3];
    for (long i = 0; i < 80_000; i++) {
      var key =
          oneFile
              ? new PageKey(new FileId(1, 2), i * Striping.RUN_PAGES)
              : new PageKey(FileId.of("v", i, 100, 0, 0), 0);
      counts[striping.ownerOf(key, _ -> true)]++;
    }
    for (int i = 0; i < 3; i++) {
      assertThat(counts[i]).isCloseTo(10_000 * AGENTS.get(i).weight(), withinPercentage(4));
    }
  }

  @Test
  void losingAnAgentMovesOnlyItsShareAndPassingOverIsTheSame() {
    var without = new Striping(AGENTS.subList(0, 2));
    for (long i = 0; i < 10_000; i++) {
      var key = new PageKey(new FileId(i, 7), i);
      int before = striping.ownerOf(key, _ -> true);
      int after = without.ownerOf(key, _ -> true);
      assertThat(before).isIn(after, 2);
      assertThat(striping.ownerOf(key, position -> position != 2)).isEqualTo(after);
    }
  }

  /** Clients of different releases must agree. */
  @Test
  void rankingIsPinned() {
    var owners = new StringBuilder();
    for (long index = 0; index < 32 * Striping.RUN_PAGES; index += Striping.RUN_PAGES) {
      owners.append(striping.ownerOf(new PageKey(new FileId(1, 2), index + 3), _ -> true));
    }
    assertThat(owners).hasToString("21222222222012222112212212211212");
  }

  private static Placement.Agent agent(String name, int weight) {
    return new Placement.Agent(name, Endpoint.parse("127.0.0.1:7740"), weight);
  }
}
