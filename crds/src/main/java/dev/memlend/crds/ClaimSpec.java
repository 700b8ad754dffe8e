package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonFormat;
import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Pattern;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** What a claim asks for. The API server fills in the defaults. */
@JsonIgnoreProperties(ignoreUnknown = true)
@JsonInclude(JsonInclude.Include.NON_NULL)
@ValidationRule(
    // A malformed size has a message of its own, so it passes here.
    value =
        "!has(self.minSize)"
            + " || type(self.minSize) != int && !self.minSize.matches('^[0-9.]+([KMGTP]i|[kMGTP])?$')"
            + " || type(self.size) != int && !self.size.matches('^[0-9.]+([KMGTP]i|[kMGTP])?$')"
            + " || !(type(self.minSize) == int"
            + " ? quantity('0').add(int(self.minSize)) : quantity(self.minSize))"
            + ".isGreaterThan(type(self.size) == int"
            + " ? quantity('0').add(int(self.size)) : quantity(self.size))",
    message = "must not be above spec.size",
    fieldPath = ".minSize")
@ValidationRule(
    value = "!has(self.sharedWith) || size(self.sharedWith) == 0 || self.encryption",
    message = "needs spec.encryption, which keeps guests from the claim's other volumes",
    fieldPath = ".sharedWith")
public record ClaimSpec(
    @JsonPropertyDescription("The most memory to borrow, rounded up to whole slabs of 64Mi.")
        @Required
        @ValidationRule(
            value = Sizes.IS_SIZE,
            message = Sizes.NOT_A_SIZE,
            messageExpression = Sizes.MEANT_SIZE)
        @ValidationRule(
            value = "!" + Sizes.IS_SIZE + " || " + Sizes.SELF + ".isGreaterThan(quantity('0'))",
            message = "must be above zero")
        Quantity size,
    @JsonPropertyDescription(
            "What a claim in use keeps when memory is short, while the pool can bear it. It is"
                + " not Ready with less. If absent, it keeps an even part of half the pool.")
        @ValidationRule(
            value = Sizes.IS_SIZE,
            message = Sizes.NOT_A_SIZE,
            messageExpression = Sizes.MEANT_SIZE)
        @Nullable Quantity minSize,
    @JsonPropertyDescription("The claim's weight, from 1 to 8, when memory is short.")
        @Min(1)
        @Max(8)
        @Default("4")
        int priority,
    @JsonPropertyDescription(
            "Shared publishes a page as soon as a pod reads it, so that other pods find it."
                + " Exclusive stores only what a pod's local cache evicts.")
        @Default("Shared")
        @JsonFormat(with = JsonFormat.Feature.READ_UNKNOWN_ENUM_VALUES_AS_NULL)
        Mode mode,
    @JsonPropertyDescription(
            "WriteThrough hands each write to the volume before it returns. WriteBack gathers small"
                + " writes, and reports their errors at fsync and close. A change applies to new pods.")
        @Default("WriteThrough")
        @JsonFormat(with = JsonFormat.Feature.READ_UNKNOWN_ENUM_VALUES_AS_NULL)
        WritePolicy writePolicy,
    @JsonPropertyDescription(
            "Whether pages are encrypted before they leave the pod. If false they carry only a"
                + " checksum.")
        @Default("true")
        boolean encryption,
    @JsonPropertyDescription(
            "The cache inside each pod's sidecar, from 1Mi to 64Gi. It adds to the pod's memory."
                + " A change applies to new pods.")
        @Default(ClaimSpec.DEFAULT_LOCAL_CACHE)
        @ValidationRule(
            value = Sizes.IS_SIZE,
            message = Sizes.NOT_A_SIZE,
            messageExpression = Sizes.MEANT_SIZE)
        @ValidationRule(
            value =
                "!"
                    + Sizes.IS_SIZE
                    + " || !"
                    + Sizes.SELF
                    + ".isLessThan(quantity('1Mi')) && !"
                    + Sizes.SELF
                    + ".isGreaterThan(quantity('64Gi'))",
            message = "must be from 1Mi to 64Gi")
        Quantity localCache,
    @JsonPropertyDescription(
            "Always stores every page from its first read. SecondRead stores a page only from"
                + " its second read, by any pod, so that data read once takes no memory.")
        @Default("Always")
        @JsonFormat(with = JsonFormat.Feature.READ_UNKNOWN_ENUM_VALUES_AS_NULL)
        Admission admission,
    @JsonPropertyDescription(
            "A promise that no two pods or outside programs write one file at once. A writer counts"
                + " from its first write until it closes or unlocks the file. Pods then keep a file's"
                + " pages across their own writes, and offer written pages to other pods. A false"
                + " promise can give wrong bytes. A ReadWriteOncePod volume needs none.")
        @Default("false")
        boolean singleWriter,
    @JsonPropertyDescription(
            "Text of up to 128 characters that is part of every page's key, so a new value makes"
                + " pods read their volumes again. rclone, s3fs, gcsfuse and blobfuse mounts are"
                + " cached only while it is set.")
        @Size(max = ClaimSpec.MAX_REVISION_LENGTH)
        @Nullable String revision,
    @JsonPropertyDescription(
            "Auto reads a page from the volume while that is clearly quicker than its agent. Never"
                + " asks the agent all the same, which spares a metered or fragile volume.")
        @Default("Auto")
        @JsonFormat(with = JsonFormat.Feature.READ_UNKNOWN_ENUM_VALUES_AS_NULL)
        Bypass bypass,
    @JsonPropertyDescription(
            "How long others' changes may take to show in a pod: a duration such as 30s, 1h30m or 7d, or"
                + " Forever, which is until the revision changes. Pods then share names and attributes"
                + " through the agents. If absent, every open shows them.")
        @Size(max = 28)
        @ValidationRule(
            value =
                "self != '' && self.matches('^(Forever|([0-9]{1,6}d)?([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?)$')",
            message = "must be Forever, or a duration such as 30s, 10m, 1h30m or 7d")
        @Nullable String metadataTtl,
    @JsonPropertyDescription(
            "The sidecar's requests and limits of cpu and memory, in place of the defaults. A change applies to new pods.")
        @Nullable SidecarResourcesSpec sidecarResources,
    @JsonPropertyDescription(
            "Up to 256 other namespaces whose pods may read the claim's datasets, which are the"
                + " PersistentVolumes with the annotation memlend.dev/dataset. They cannot change what it holds.")
        @Size(max = 256)
        @JsonInclude(JsonInclude.Include.NON_EMPTY)
        List<@Pattern("^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$") String> sharedWith) {
  public static final String DEFAULT_LOCAL_CACHE = "64Mi";
  public static final int MAX_REVISION_LENGTH = 128;

  /**
   * A choice that an older release did not store, or that only a later one knows, is the default.
   */
  public ClaimSpec {
    mode = Objects.requireNonNullElse(mode, Mode.SHARED);
    writePolicy = Objects.requireNonNullElse(writePolicy, WritePolicy.WRITE_THROUGH);
    admission = Objects.requireNonNullElse(admission, Admission.ALWAYS);
    bypass = Objects.requireNonNullElse(bypass, Bypass.AUTO);
    sharedWith = sharedWith == null ? List.of() : List.copyOf(sharedWith);
  }

  /**
   * With no promise of a single writer, no revision, metadata TTL or guests, and the default bypass
   * and resources.
   */
  public ClaimSpec(
      Quantity size,
      @Nullable Quantity minSize,
      int priority,
      Mode mode,
      WritePolicy writePolicy,
      boolean encryption,
      Quantity localCache,
      Admission admission) {
    this(
        size,
        minSize,
        priority,
        mode,
        writePolicy,
        encryption,
        localCache,
        admission,
        false,
        null,
        Bypass.AUTO,
        null,
        null,
        List.of());
  }

  /** With the default admission too. */
  public ClaimSpec(
      Quantity size,
      @Nullable Quantity minSize,
      int priority,
      Mode mode,
      WritePolicy writePolicy,
      boolean encryption,
      Quantity localCache) {
    this(size, minSize, priority, mode, writePolicy, encryption, localCache, Admission.ALWAYS);
  }

  /** An absent revision and an empty one mean the same. */
  public String revisionOrEmpty() {
    return Objects.requireNonNullElse(revision, "");
  }

  /** Which pages go to an agent. */
  public enum Admission {
    @JsonProperty("Always")
    ALWAYS,
    @JsonProperty("SecondRead")
    SECOND_READ
  }

  /** Whether reads go to the volume while an agent is slower than it. */
  public enum Bypass {
    @JsonProperty("Auto")
    AUTO,
    @JsonProperty("Never")
    NEVER
  }

  /** When a page goes to an agent. */
  public enum Mode {
    @JsonProperty("Shared")
    SHARED,
    @JsonProperty("Exclusive")
    EXCLUSIVE
  }

  /** When a write goes to the volume. */
  public enum WritePolicy {
    @JsonProperty("WriteThrough")
    WRITE_THROUGH,
    @JsonProperty("WriteBack")
    WRITE_BACK
  }
}
