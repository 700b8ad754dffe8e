package dev.memlend.operator.report;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;

/**
 * Reports as they are sent. The 0.2.0 plugin fails on a {@link Cause} that it does not know, so
 * {@code cause} holds the nearest one that it does, and {@code exactCause} the true one.
 */
public final class ReportJson {
  private static final String CAUSE = "cause";
  private static final String EXACT_CAUSE = "exactCause";

  private static final JsonMapper JSON =
      JsonMapper.builder()
          .disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES)
          .enable(DeserializationFeature.READ_UNKNOWN_ENUM_VALUES_AS_NULL)
          .build();

  private ReportJson() {}

  public static byte[] write(Object report) throws IOException {
    JsonNode tree = JSON.valueToTree(report);
    for (var parent : tree.findParents(CAUSE)) {
      var exact = JSON.treeToValue(parent.get(CAUSE), Cause.class);
      if (exact != null && nearestReleased(exact) != exact) {
        ((ObjectNode) parent).putPOJO(CAUSE, nearestReleased(exact)).putPOJO(EXACT_CAUSE, exact);
      }
    }
    return JSON.writeValueAsBytes(tree);
  }

  static <T> T read(String json, Class<T> type) throws IOException {
    var tree = JSON.readTree(json);
    for (var parent : tree.findParents(EXACT_CAUSE)) {
      if (JSON.treeToValue(parent.get(EXACT_CAUSE), Cause.class) != null) {
        ((ObjectNode) parent).set(CAUSE, parent.get(EXACT_CAUSE));
      }
    }
    return JSON.treeToValue(tree, type);
  }

  private static Cause nearestReleased(Cause cause) {
    return switch (cause) {
      case WRITTEN, UNVERSIONED -> Cause.FILES_CHANGING;
      case BYPASSED -> Cause.AGENTS_UNREACHABLE;
      case COLD,
          TOO_SMALL,
          RECLAIMED,
          FILES_CHANGING,
          NOT_INJECTED,
          AGENTS_UNREACHABLE,
          NO_MEMORY ->
          cause;
    };
  }
}
