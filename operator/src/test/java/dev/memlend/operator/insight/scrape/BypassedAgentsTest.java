package dev.memlend.operator.insight.scrape;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;

class BypassedAgentsTest {
  @Test
  void keepsOnlyAFewAgentsAndNoNameThatANodeCannotHave() {
    var counts = new HashMap<>(Map.of("slow", 1000L, "x".repeat(254), 2000L));
    for (int agent = 0; agent < 100; agent++) {
      counts.put("node-" + agent, 1L);
    }
    assertThat(BypassedAgents.of(counts).bytes()).hasSize(8);
    assertThat(BypassedAgents.of(counts).slowest()).containsExactly("slow");
  }

  @Test
  void sumsOverPods() {
    var first = BypassedAgents.of(Map.of("a", 30L, "b", 20L, "c", 1L));
    var second = BypassedAgents.of(Map.of("b", 20L, "c", 1L));
    assertThat(first.plus(1, second).slowest()).containsExactly("b", "a");
  }

  @Test
  void anAgentThatHasLeftThePodsCountsIsNotSlow() {
    var earlier = BypassedAgents.of(Map.of("gone", 50L, "healed", 50L));
    assertThat(BypassedAgents.of(Map.of("healed", 50L)).plus(-1, earlier).slowest()).isEmpty();
  }
}
