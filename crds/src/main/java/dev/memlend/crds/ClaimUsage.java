package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;

/** One claim's use of one donor. */
@JsonIgnoreProperties(ignoreUnknown = true)
public record ClaimUsage(
    @JsonPropertyDescription("The claim's UID.") @Required String uid,
    @JsonPropertyDescription("The bytes that its pages take.") @Min(0) long usedBytes,
    @JsonPropertyDescription("Requests that found their page, since the grant began.") @Min(0)
        long hits,
    @JsonPropertyDescription("Requests that did not.") @Min(0) long misses,
    @JsonPropertyDescription("The bytes that puts offered, stored or not.") @Min(0) long putBytes,
    @JsonPropertyDescription(
            "True while no request for the claim has come in the last 30 s. The agent reports a change at once; when the pool is short, a claim that is idle on all its donors gives way.")
        boolean idle) {}
