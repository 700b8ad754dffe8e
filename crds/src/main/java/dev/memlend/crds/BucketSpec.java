package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** A bucket, with the same fields as a pod's inline volume has. */
@JsonIgnoreProperties(ignoreUnknown = true)
@JsonInclude(JsonInclude.Include.NON_NULL)
public record BucketSpec(
    @JsonPropertyDescription("s3://BUCKET/PREFIX, as in the pods' volume.")
        @Required
        @Size(max = 1300)
        @ValidationRule(value = "self.startsWith('s3://')", message = "must be s3://BUCKET/PREFIX")
        String source,
    @JsonPropertyDescription("The URL of a server other than Amazon's.") @Size(max = 300)
        @Nullable String endpoint,
    @JsonPropertyDescription("If absent, it is found out.") @Size(max = 63) @Nullable String region,
    @JsonPropertyDescription("The Secret with the credentials.")
        @Size(max = 253)
        @Pattern(WarmupSpec.NAME)
        @Nullable String secretName,
    @JsonPropertyDescription("Whether requests go unsigned even where there are credentials.")
        @Nullable Boolean anonymous,
    @JsonPropertyDescription("The service account to read as, for IRSA and EKS Pod Identity.")
        @Size(max = 253)
        @Pattern(WarmupSpec.NAME)
        @Nullable String serviceAccountName) {

  public static BucketSpec of(Map<String, String> attributes, @Nullable String serviceAccountName) {
    return new BucketSpec(
        attributes.getOrDefault(Api.SOURCE_ATTRIBUTE, ""),
        attributes.get("endpoint"),
        attributes.get("region"),
        attributes.get(Api.SECRET_ATTRIBUTE),
        "true".equals(attributes.get("anonymous")) ? true : null,
        serviceAccountName);
  }

  /** Those of an inline volume of this bucket. */
  public Map<String, String> toAttributes() {
    var attributes = new TreeMap<String, String>();
    attributes.put(Api.SOURCE_ATTRIBUTE, source);
    Optional.ofNullable(endpoint).ifPresent(it -> attributes.put("endpoint", it));
    Optional.ofNullable(region).ifPresent(it -> attributes.put("region", it));
    Optional.ofNullable(secretName).ifPresent(it -> attributes.put(Api.SECRET_ATTRIBUTE, it));
    Optional.ofNullable(anonymous).ifPresent(it -> attributes.put("anonymous", it.toString()));
    return attributes;
  }
}
