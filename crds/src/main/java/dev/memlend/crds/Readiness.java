package dev.memlend.crds;

import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.ConditionBuilder;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Objects;

/**
 * What a resource's Ready condition says.
 *
 * @param reason one CamelCase word, for programs
 */
public record Readiness(boolean isReady, String reason, String message) {
  private static final String TYPE = "Ready";

  static final String STATUS_PATH = ".status.conditions[?(@.type==\"Ready\")].status";
  static final String REASON_PATH = ".status.conditions[?(@.type==\"Ready\")].reason";

  public static boolean isTrueIn(List<Condition> conditions) {
    return conditions.stream()
        .anyMatch(each -> TYPE.equals(each.getType()) && "True".equals(each.getStatus()));
  }

  /** Keeps the transition time unless Ready flips, so that an unchanged status compares equal. */
  public Condition toCondition(List<Condition> previous, long generation, Instant now) {
    String status = isReady ? "True" : "False";
    String since =
        previous.stream()
            .filter(each -> TYPE.equals(each.getType()) && status.equals(each.getStatus()))
            .map(Condition::getLastTransitionTime)
            .filter(Objects::nonNull)
            .findFirst()
            .orElseGet(() -> now.truncatedTo(ChronoUnit.SECONDS).toString());
    return new ConditionBuilder()
        .withType(TYPE)
        .withStatus(status)
        .withReason(reason)
        .withMessage(message)
        .withObservedGeneration(generation)
        .withLastTransitionTime(since)
        .build();
  }
}
