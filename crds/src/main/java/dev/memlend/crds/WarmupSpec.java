package dev.memlend.crds;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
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
import org.jspecify.annotations.Nullable;

/** What to read, how fast and as whom. The API server fills in the defaults. */
@JsonIgnoreProperties(ignoreUnknown = true)
@JsonInclude(JsonInclude.Include.NON_EMPTY)
@ValidationRule(value = "self == oldSelf", message = "cannot change; create another CacheWarmup")
@ValidationRule(
    value = "has(self.pvc) != has(self.bucket)",
    message = "must name either a pvc or a bucket")
public record WarmupSpec(
    @JsonPropertyDescription("The CacheClaim to fill.")
        @Required
        @Size(max = 63)
        @Pattern(WarmupSpec.NAME)
        String claim,
    @JsonPropertyDescription("The PersistentVolumeClaim to read, unless it is a bucket.")
        @Size(max = 253)
        @Pattern(WarmupSpec.NAME)
        @Nullable String pvc,
    @JsonPropertyDescription(
            "Up to 64 files or folders, from the volume's root. One that does not exist may be a glob. If"
                + " absent, the whole volume is read.")
        @Size(max = 64)
        @ValidationRule(
            value = "self.all(path, path != '' && !path.matches('(^|/)[.][.](/|$)|\\\\x00'))",
            message = "must stay inside the volume: no empty path, no '..' and no NUL")
        List<String> paths,
    @JsonPropertyDescription(
            "How many pods share the work, from 1 to 32. A volume that only one node can mount"
                + " gets one.")
        @Min(1)
        @Max(32)
        @Default("2")
        @Nullable Integer parallelism,
    @JsonPropertyDescription(
            "The most that all pods together read from the volume in a second, on average. At least 1Mi.")
        @Default("100Mi")
        @ValidationRule(
            value = Sizes.IS_SIZE,
            message = Sizes.NOT_A_SIZE,
            messageExpression = Sizes.MEANT_SIZE)
        @ValidationRule(
            value = "!" + Sizes.IS_SIZE + " || !" + Sizes.SELF + ".isLessThan(quantity('1Mi'))",
            message = "must be at least 1Mi")
        @Nullable Quantity rate,
    @JsonPropertyDescription("The user that reads the files. If absent, 65532, which owns none.")
        @Min(0)
        @Max(Integer.MAX_VALUE)
        @Nullable Long runAsUser,
    @JsonPropertyDescription("Its group. If absent, 65532.") @Min(0) @Max(Integer.MAX_VALUE)
        @Nullable Long runAsGroup,
    @JsonPropertyDescription("The bucket to read, in place of a PersistentVolumeClaim.")
        @Nullable BucketSpec bucket,
    @JsonPropertyDescription(
            "Whether it runs again whenever the claim has lost the files and has room for them.")
        @Nullable Boolean keepWarm) {
  static final String NAME = "^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$";

  public WarmupSpec {
    paths = paths == null ? List.of() : List.copyOf(paths);
  }

  /** Of a PersistentVolumeClaim. */
  public WarmupSpec(
      String claim,
      String pvc,
      List<String> paths,
      @Nullable Integer parallelism,
      @Nullable Quantity rate,
      @Nullable Long runAsUser,
      @Nullable Long runAsGroup) {
    this(claim, pvc, paths, parallelism, rate, runAsUser, runAsGroup, null, null);
  }

  public boolean keepsWarm() {
    return Boolean.TRUE.equals(keepWarm);
  }
}
