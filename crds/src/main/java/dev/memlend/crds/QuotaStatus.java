package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.List;

/** What a namespace's claims ask for. Only the operator writes it. */
@JsonIgnoreProperties(ignoreUnknown = true)
public record QuotaStatus(
    @JsonPropertyDescription("The sum of the claims' sizes, each in whole slabs.") @Required
        Quantity totalSize,
    @JsonPropertyDescription("The sum of their minSizes, each in whole slabs.") @Required
        Quantity totalMinSize,
    @JsonPropertyDescription("Ready is true while the claims ask for no more than the caps allow.")
        List<Condition> conditions) {

  public QuotaStatus {
    conditions = conditions == null ? List.of() : List.copyOf(conditions);
  }
}
