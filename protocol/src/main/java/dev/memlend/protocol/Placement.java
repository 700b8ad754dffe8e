package dev.memlend.protocol;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonProperty;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * The placement service's answer: where a pod's pages go and what opens them.
 *
 * @param revision changes whenever the rest does
 * @param volumes the identity of each cached volume, by its name in the pod
 * @param claim absent while the pod may use none
 * @param dataRevision the claim's {@code spec.revision}, which is part of every page's key; empty
 *     if it has none
 * @param singleWriters the names of those {@code volumes} on which no two write one file at once
 * @param metadataTtlSeconds as in {@link MetadataTtl}
 * @param refusal why there is no claim, for the log; may be empty
 */
public record Placement(
    int version,
    String revision,
    Map<String, String> volumes,
    @Nullable Claim claim,
    @JsonInclude(JsonInclude.Include.NON_EMPTY) String dataRevision,
    @JsonInclude(JsonInclude.Include.NON_EMPTY) Set<String> singleWriters,
    @JsonInclude(JsonInclude.Include.NON_DEFAULT) long metadataTtlSeconds,
    @JsonInclude(JsonInclude.Include.NON_EMPTY) String refusal) {
  public static final int VERSION = 1;

  /** Whether a page is published when it is read, or only when the local tier evicts it. */
  public enum Mode {
    @JsonProperty("Shared")
    SHARED,
    @JsonProperty("Exclusive")
    EXCLUSIVE
  }

  /** Whether every page goes to an agent, or only those that are read twice. */
  public enum Admission {
    @JsonProperty("Always")
    ALWAYS,
    @JsonProperty("SecondRead")
    SECOND_READ
  }

  /** Whether a page is read from the volume while its agent is the slower of the two. */
  public enum Bypass {
    @JsonProperty("Auto")
    AUTO,
    @JsonProperty("Never")
    NEVER
  }

  /**
   * A claim as its clients need it. The token says which claim it is.
   *
   * @param admission {@code Always} if a document leaves it out
   * @param bypass {@code Auto} if a document leaves it out
   * @param paced whether the reader holds the volume to a rate, which prefetching would exceed
   */
  public record Claim(
      Token token,
      Secret dataKey,
      Mode mode,
      boolean encryption,
      List<Agent> agents,
      Admission admission,
      Bypass bypass,
      @JsonInclude(JsonInclude.Include.NON_DEFAULT) boolean paced) {
    public Claim {
      requireNonNull(token, "token");
      requireNonNull(dataKey, "dataKey");
      requireNonNull(mode, "mode");
      agents = List.copyOf(agents);
      admission = Objects.requireNonNullElse(admission, Admission.ALWAYS);
      bypass = Objects.requireNonNullElse(bypass, Bypass.AUTO);
    }

    /** With the default bypass, and not paced. */
    public Claim(
        Token token,
        Secret dataKey,
        Mode mode,
        boolean encryption,
        List<Agent> agents,
        Admission admission) {
      this(token, dataKey, mode, encryption, agents, admission, Bypass.AUTO, /* paced= */ false);
    }

    /** With the default admission too. */
    public Claim(Token token, Secret dataKey, Mode mode, boolean encryption, List<Agent> agents) {
      this(token, dataKey, mode, encryption, agents, Admission.ALWAYS);
    }

    public Claim withAdmission(Admission other) {
      return new Claim(token, dataKey, mode, encryption, agents, other, bypass, paced);
    }

    public Claim withBypass(Bypass other) {
      return new Claim(token, dataKey, mode, encryption, agents, admission, other, paced);
    }

    /** The default is left out, so a claim that has it is the text that older operators send. */
    @JsonProperty("bypass")
    @Nullable Bypass bypassUnlessDefault() {
      return bypass == Bypass.AUTO ? null : bypass;
    }
  }

  /**
   * Pages are spread by name and weight, so an agent that moves to a new endpoint keeps its share.
   */
  public record Agent(String name, Endpoint endpoint, int weight) {
    public Agent {
      requireNonNull(name, "name");
      requireNonNull(endpoint, "endpoint");
      if (weight <= 0) {
        throw new IllegalArgumentException("agent weight must be > 0, got " + weight);
      }
    }
  }

  public Placement {
    checkVersion(version);
    requireNonNull(revision, "revision");
    volumes = Map.copyOf(volumes);
    requireNonNull(dataRevision, "dataRevision");
    var _ = new MetadataTtl(metadataTtlSeconds);
    // Sorted, so that equal placements are the same text.
    singleWriters = Collections.unmodifiableSet(new TreeSet<>(singleWriters));
  }

  /** With no metadata TTL or refusal. */
  public Placement(
      int version,
      String revision,
      Map<String, String> volumes,
      @Nullable Claim claim,
      String dataRevision,
      Set<String> singleWriters) {
    this(version, revision, volumes, claim, dataRevision, singleWriters, 0, "");
  }

  /** With no data revision, and no volume that has a single writer. */
  public Placement(
      int version, String revision, Map<String, String> volumes, @Nullable Claim claim) {
    this(version, revision, volumes, claim, "", Set.of());
  }

  static int checkVersion(int version) {
    if (version != VERSION) {
      throw new IllegalArgumentException("placement version " + version + " is not " + VERSION);
    }
    return version;
  }

  public static Placement fromJson(byte[] json) throws MalformedException {
    return PlacementJson.read(json);
  }

  public byte[] toJson() {
    return Json.write(this);
  }
}
