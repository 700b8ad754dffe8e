package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.kubernetes.api.model.Condition;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** How far a warm-up has come. Only the operator writes it. */
@JsonIgnoreProperties(ignoreUnknown = true)
@JsonInclude(JsonInclude.Include.NON_NULL)
public record WarmupStatus(
    @JsonPropertyDescription("The size of the files, as far as the pods have listed them.")
        long totalBytes,
    @JsonPropertyDescription("How much of that has been read.") long readBytes,
    @JsonPropertyDescription("The same as a percentage, such as 42%. Absent until all are listed.")
        @Nullable String progress,
    @JsonPropertyDescription("When it succeeded or failed for good. Absent until then.")
        @Nullable String completionTime,
    @JsonPropertyDescription(
            "Ready is true once the files have been read back from the cache, until the claim's"
                + " revision changes.")
        List<Condition> conditions,
    @JsonPropertyDescription("The claim's revision when the pods were made. Absent if it had none.")
        @Nullable String revision) {
  public WarmupStatus {
    conditions = conditions == null ? List.of() : List.copyOf(conditions);
  }

  /** For a claim with no revision. */
  public WarmupStatus(
      long totalBytes,
      long readBytes,
      @Nullable String progress,
      @Nullable String completionTime,
      List<Condition> conditions) {
    this(totalBytes, readBytes, progress, completionTime, conditions, null);
  }
}
