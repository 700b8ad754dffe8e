package dev.memlend.protocol;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * What a sidecar posts to {@link #PATH}, with its pod's service-account token as the bearer.
 *
 * @param holder the key that the claim's token is to be bound to
 * @param knownRevision if it is still current, the service waits up to {@link #LONGEST_WAIT} for a
 *     change, and then answers 204
 * @param volume the one volume that the cache serves; null if it serves all that use the label's
 *     claim
 */
public record PlacementRequest(
    VerifyingKey holder, @Nullable String knownRevision, @Nullable String volume) {
  public static final String PATH = "/v1/placement";

  /**
   * The audience of the projected service-account token, which is therefore no use on the API
   * server.
   */
  public static final String AUDIENCE = "placement.memlend.dev";

  public static final Duration LONGEST_WAIT = Duration.ofSeconds(50);

  public PlacementRequest {
    requireNonNull(holder, "holder");
  }

  /** For all volumes. */
  public PlacementRequest(VerifyingKey holder, @Nullable String knownRevision) {
    this(holder, knownRevision, null);
  }

  public static PlacementRequest fromJson(byte[] json) throws MalformedException {
    return Json.read(json, PlacementRequest.class);
  }

  public byte[] toJson() {
    return PlacementJson.write(this);
  }
}
