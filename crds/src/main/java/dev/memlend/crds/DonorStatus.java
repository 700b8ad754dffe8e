package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonFormat;
import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.List;
import java.util.Objects;

/** An agent's report on its node. Only that agent writes it. */
@JsonIgnoreProperties(ignoreUnknown = true)
@JsonInclude(JsonInclude.Include.NON_NULL)
public record DonorStatus(
    @JsonPropertyDescription("The generation of the spec that the agent enforces.")
        long observedGeneration,
    @JsonPropertyDescription("Where the agent listens, as HOST:PORT.") @Required String endpoint,
    @JsonPropertyDescription("All that the node can lend now, including what it lends.")
        @Required
        @ValidationRule(
            value = Sizes.IS_SIZE,
            message = Sizes.NOT_A_SIZE,
            messageExpression = Sizes.MEANT_SIZE)
        Quantity lendable,
    @JsonPropertyDescription("The memory that holds pages.")
        @Required
        @ValidationRule(
            value = Sizes.IS_SIZE,
            message = Sizes.NOT_A_SIZE,
            messageExpression = Sizes.MEANT_SIZE)
        Quantity lent,
    @JsonPropertyDescription("Reclaiming while the agent gives memory back to its node.")
        @Required
        @JsonFormat(with = JsonFormat.Feature.READ_UNKNOWN_ENUM_VALUES_AS_NULL)
        Pressure pressure,
    @JsonPropertyDescription("What each claim holds here.") List<ClaimUsage> usage,
    @JsonPropertyDescription("Ready is true while the agent is willing to lend.")
        List<Condition> conditions) {
  /** Whether the node wants memory back. */
  public enum Pressure {
    @JsonProperty("None")
    NONE,
    @JsonProperty("Reclaiming")
    RECLAIMING
  }

  public DonorStatus {
    // A later release may know other states.
    pressure = Objects.requireNonNullElse(pressure, Pressure.NONE);
    usage = usage == null ? List.of() : List.copyOf(usage);
    conditions = conditions == null ? List.of() : List.copyOf(conditions);
  }
}
