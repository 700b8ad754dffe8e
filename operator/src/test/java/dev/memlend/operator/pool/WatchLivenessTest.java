package dev.memlend.operator.pool;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class WatchLivenessTest {
  private final WatchLiveness liveness = new WatchLiveness();

  private List<Boolean> verdicts(boolean hasChanged, String... versions) {
    return Stream.of(versions).map(version -> liveness.isDead(version, _ -> hasChanged)).toList();
  }

  @Test
  void aWatchThatStaysBehindIsDead() {
    assertThat(verdicts(true, "1", "1")).containsOnly(false);
    assertThat(verdicts(false, "1", "1"))
        .as("once the server has forgotten that version")
        .containsExactly(false, true);
  }

  @Test
  void aQuietWatchIsNot() {
    assertThat(verdicts(false, "1", "1", "1", "1", "1")).containsOnly(false);
  }

  @Test
  void norIsOneThatMovesHoweverSlowly() {
    assertThat(verdicts(true, "1", "1", "1", "2", "2", "2", "3")).containsOnly(false);
  }
}
