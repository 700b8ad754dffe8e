package dev.memlend.cli.doctor;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonProperty;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The outcome of one check. All but a pass name a fix. */
@JsonInclude(JsonInclude.Include.NON_NULL)
record Finding(String check, Result result, String message, @Nullable String fix) {
  private static final int NAMES_SHOWN = 5;

  enum Result {
    @JsonProperty("Ok")
    OK,
    /** Memlend works, but not as well as it could. */
    @JsonProperty("Warning")
    WARNING,
    @JsonProperty("Fault")
    FAULT,
    /** The user may not read what the check needs. */
    @JsonProperty("Unchecked")
    UNCHECKED
  }

  static Finding ok(String check, String message) {
    return new Finding(check, Result.OK, message, null);
  }

  static Finding warning(String check, String message, String fix) {
    return new Finding(check, Result.WARNING, message, fix);
  }

  static Finding fault(String check, String message, String fix) {
    return new Finding(check, Result.FAULT, message, fix);
  }

  /**
   * Judges each subject, and makes one finding of those that fare alike, so that a large cluster
   * gives a short list. In a fix, {@code NAME} stands for the first of them.
   */
  static <T> List<Finding> among(
      List<T> subjects,
      Function<T, String> name,
      Function<T, Optional<Finding>> judge,
      Finding otherwise) {
    var names = new LinkedHashMap<Finding, List<String>>();
    for (T subject : subjects) {
      judge
          .apply(subject)
          .ifPresent(
              found ->
                  names.computeIfAbsent(found, _ -> new ArrayList<>()).add(name.apply(subject)));
    }
    return names.isEmpty()
        ? List.of(otherwise)
        : names.entrySet().stream()
            .map(each -> each.getKey().about(each.getValue().stream().distinct().toList()))
            .toList();
  }

  private Finding about(List<String> names) {
    String shown = String.join(", ", names.subList(0, Math.min(names.size(), NAMES_SHOWN)));
    String rest =
        names.size() > NAMES_SHOWN ? " and " + (names.size() - NAMES_SHOWN) + " more" : "";
    String first = names.getFirst().replaceFirst("(.+)/(.+)", "$2 -n $1");
    return new Finding(
        check,
        result,
        shown + rest + ": " + message,
        fix == null ? null : fix.replace("NAME", first));
  }
}
