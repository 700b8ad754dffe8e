package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.Quantity;
import org.jspecify.annotations.Nullable;

/** A sidecar's CPU and memory, in the form of a container's {@code resources}. */
@JsonIgnoreProperties(ignoreUnknown = true)
@JsonInclude(JsonInclude.Include.NON_NULL)
public record SidecarResourcesSpec(@Nullable Amounts requests, @Nullable Amounts limits) {

  /** One that is absent keeps its default. */
  @JsonIgnoreProperties(ignoreUnknown = true)
  @JsonInclude(JsonInclude.Include.NON_NULL)
  public record Amounts(
      @JsonPropertyDescription("In cores, such as 2 or 500m.")
          @ValidationRule(
              value =
                  "type(self) == int ? self > 0 && self < 1000 :"
                      + " self.matches('^([0-9]{1,6}m|[0-9]{1,3}([.][0-9]{1,3})?)$') && quantity(self).isGreaterThan(quantity('0'))",
              message = "must be a number of cores above zero, such as 2 or 500m")
          @Nullable Quantity cpu,
      @JsonPropertyDescription("With the local cache.")
          @ValidationRule(
              value = Sizes.IS_SIZE,
              message = Sizes.NOT_A_SIZE,
              messageExpression = Sizes.MEANT_SIZE)
          @ValidationRule(
              value = "!" + Sizes.IS_SIZE + " || !" + Sizes.SELF + ".isLessThan(quantity('225Mi'))",
              message = "must be at least 225Mi")
          @Nullable Quantity memory) {}
}
