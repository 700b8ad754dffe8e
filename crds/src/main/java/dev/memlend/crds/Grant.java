package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;

/** One claim's part of one donor. */
@JsonIgnoreProperties(ignoreUnknown = true)
public record Grant(
    @JsonPropertyDescription("The claim, as namespace/name.") @Required String claim,
    @JsonPropertyDescription("The claim's UID, which names its pages.")
        @Required
        @io.fabric8.generator.annotation.Pattern("^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$")
        String uid,
    @JsonPropertyDescription("How many slabs of 64Mi the claim may fill.")
        @Required
        @Min(1)
        @Max(1 << 24)
        int slabs,
    @JsonPropertyDescription("The claim's priority.") @Required @Min(1) @Max(8) int priority,
    @JsonPropertyDescription("How many of the slabs belong to the claim's floor, and go last.")
        @Min(0)
        @Max(1 << 24)
        int floorSlabs) {}
