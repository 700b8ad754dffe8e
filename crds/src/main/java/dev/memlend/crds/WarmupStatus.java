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
    @JsonPropertyDescription("When this run succeeded or failed. Absent until then.")
        @Nullable String completionTime,
    @JsonPropertyDescription(
            "Ready is true once the files have been read back from the cache, until the claim loses"
                + " them. Stalled is true if it is not Ready and will not run again.")
        List<Condition> conditions,
    @JsonPropertyDescription("The claim's revision when the pods were made. Absent if it had none.")
        @Nullable String revision,
    @JsonPropertyDescription("The claim's UID at that time.") @Nullable String claimUid,
    @JsonPropertyDescription("The most that the claim has held since this run, up to totalBytes.")
        @JsonInclude(JsonInclude.Include.NON_DEFAULT)
        long peakBytes,
    @JsonPropertyDescription("How many times keepWarm has run it again.")
        @JsonInclude(JsonInclude.Include.NON_DEFAULT)
        int refills) {

  /** The reason of a warm-up that the operator has not seen yet. The API server sets it. */
  public static final String PENDING = "Pending";

  public WarmupStatus {
    conditions = conditions == null ? List.of() : List.copyOf(conditions);
  }

  /** Of a first run, for a claim with no revision. */
  public WarmupStatus(
      long totalBytes,
      long readBytes,
      @Nullable String progress,
      @Nullable String completionTime,
      List<Condition> conditions) {
    this(totalBytes, readBytes, progress, completionTime, conditions, null, null, 0, 0);
  }

  public WarmupStatus withConditions(List<Condition> others) {
    return new WarmupStatus(
        totalBytes,
        readBytes,
        progress,
        completionTime,
        others,
        revision,
        claimUid,
        peakBytes,
        refills);
  }

  public WarmupStatus withPeakBytes(long bytes) {
    return new WarmupStatus(
        totalBytes,
        readBytes,
        progress,
        completionTime,
        conditions,
        revision,
        claimUid,
        bytes,
        refills);
  }

  public WarmupStatus forNextRun(Condition ready) {
    return new WarmupStatus(0, 0, null, null, List.of(ready), null, null, 0, refills + 1);
  }
}
