package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;

/** What a claim saved those of one workload's pods that have ended. */
@JsonIgnoreProperties(ignoreUnknown = true)
public record WorkloadSavings(
    @JsonPropertyDescription("Its namespace, kind and name, such as team/Job/train.") @Required
        String workload,
    @JsonPropertyDescription("How many pods are counted.") long pods,
    @JsonPropertyDescription(
            "An estimate of the waiting that their file calls were spared, in milliseconds. Negative if they waited longer than on the bare volume.")
        long savedMillis,
    @JsonPropertyDescription("The calls that the volume did not have to answer.") long sparedCalls,
    @JsonPropertyDescription("The bytes that it did not have to deliver.") long sparedBytes,
    @JsonPropertyDescription("When the last of them ended.") @Required String lastEnded) {}
