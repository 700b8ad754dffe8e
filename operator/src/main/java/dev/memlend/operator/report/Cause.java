package dev.memlend.operator.report;

import com.fasterxml.jackson.annotation.JsonProperty;

/** Why reads go to the volume. */
public enum Cause {
  @JsonProperty("Cold")
  COLD("cold"),
  @JsonProperty("TooSmall")
  TOO_SMALL("too small"),
  @JsonProperty("Reclaimed")
  RECLAIMED("reclaimed"),
  @JsonProperty("FilesChanging")
  FILES_CHANGING("files changing"),
  @JsonProperty("Written")
  WRITTEN("just written"),
  @JsonProperty("Unversioned")
  UNVERSIONED("no revision"),
  @JsonProperty("NotInjected")
  NOT_INJECTED("pod not injected"),
  @JsonProperty("AgentsUnreachable")
  AGENTS_UNREACHABLE("agents unreachable"),
  @JsonProperty("Bypassed")
  BYPASSED("slow agent"),
  @JsonProperty("NoMemory")
  NO_MEMORY("no memory granted");

  private final String words;

  Cause(String words) {
    this.words = words;
  }

  /** For a table's cell. */
  public String words() {
    return words;
  }
}
