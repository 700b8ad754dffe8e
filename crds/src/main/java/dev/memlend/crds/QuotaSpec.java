package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.Quantity;
import org.jspecify.annotations.Nullable;

/** The caps. One that is absent does not apply. */
@JsonIgnoreProperties(ignoreUnknown = true)
@JsonInclude(JsonInclude.Include.NON_NULL)
public record QuotaSpec(
    @JsonPropertyDescription(
            "The most that the claims are granted together, rounded down to whole slabs of 64Mi. If absent, there is no cap.")
        @ValidationRule(
            value = Sizes.IS_SIZE,
            message = Sizes.NOT_A_SIZE,
            messageExpression = Sizes.MEANT_SIZE)
        @Nullable Quantity totalSize,
    @JsonPropertyDescription(
            "The most that their floors add up to, whether set by minSize or not. If absent, there is no cap.")
        @ValidationRule(
            value = Sizes.IS_SIZE,
            message = Sizes.NOT_A_SIZE,
            messageExpression = Sizes.MEANT_SIZE)
        @Nullable Quantity totalMinSize,
    @JsonPropertyDescription(
            "A claim with a higher priority is treated as having this one. If absent, there is no cap.")
        @Min(1)
        @Max(8)
        @Nullable Integer maxPriority) {}
