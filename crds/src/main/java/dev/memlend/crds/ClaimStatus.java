package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a claim has been given. Only the operator writes it. */
@JsonIgnoreProperties(ignoreUnknown = true)
@JsonInclude(JsonInclude.Include.NON_NULL)
public record ClaimStatus(
    @JsonPropertyDescription("The memory that donors have set aside for the claim.") @Required
        Quantity granted,
    @JsonPropertyDescription("How much of it holds pages, as the agents last reported.") @Required
        Quantity used,
    @JsonPropertyDescription("The number of nodes that lend to the claim.") int donors,
    @JsonPropertyDescription(
            "The part of all requests to its present donors that found a page, from 0.00 to 1.00."
                + " Absent before the first request.")
        @Nullable String hitRatio,
    @JsonPropertyDescription(
            "Ready is true while agents serve at least minSize, or one slab, and while the claim is idle with its floor on call.")
        List<Condition> conditions,
    @JsonPropertyDescription(
            "What the cache saved the pods that have ended, for the 20 workloads that ended last. Earlier ones are added up as others.")
        @JsonInclude(JsonInclude.Include.NON_EMPTY)
        List<WorkloadSavings> savings) {
  public ClaimStatus {
    conditions = conditions == null ? List.of() : List.copyOf(conditions);
    savings = savings == null ? List.of() : List.copyOf(savings);
  }

  /** With no savings. */
  public ClaimStatus(
      Quantity granted,
      Quantity used,
      int donors,
      @Nullable String hitRatio,
      List<Condition> conditions) {
    this(granted, used, donors, hitRatio, conditions, List.of());
  }

  public ClaimStatus withSavings(List<WorkloadSavings> others) {
    return new ClaimStatus(granted, used, donors, hitRatio, conditions, others);
  }
}
