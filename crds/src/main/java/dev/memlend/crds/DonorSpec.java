package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** An administrator's limits for a node, and the operator's orders to its agent. */
@JsonIgnoreProperties(ignoreUnknown = true)
@JsonInclude(JsonInclude.Include.NON_NULL)
public record DonorSpec(
    @JsonPropertyDescription("If true the node lends nothing, and its grants move to other nodes.")
        @Default("false")
        boolean paused,
    @JsonPropertyDescription("The most that the node lends. If absent, the chart's value holds.")
        @ValidationRule(
            value = Sizes.IS_SIZE,
            message = Sizes.NOT_A_SIZE,
            messageExpression = Sizes.MEANT_SIZE)
        @Nullable Quantity maxLend,
    @JsonPropertyDescription(
            "Free memory that the node never lends. If absent, the chart's value holds.")
        @ValidationRule(
            value = Sizes.IS_SIZE,
            message = Sizes.NOT_A_SIZE,
            messageExpression = Sizes.MEANT_SIZE)
        @Nullable Quantity reserve,
    @JsonPropertyDescription("The claims that the node serves. Written by the operator.")
        List<Grant> grants,
    @JsonPropertyDescription(
            "The Ed25519 public keys whose tokens the agent accepts. Written by the operator.")
        List<String> issuerKeys) {
  public DonorSpec {
    grants = grants == null ? List.of() : List.copyOf(grants);
    issuerKeys = issuerKeys == null ? List.of() : List.copyOf(issuerKeys);
  }
}
