package dev.memlend.operator.injection;

import com.fasterxml.jackson.databind.JsonNode;
import dev.memlend.crds.Api;

/**
 * Decides whether a pod's volumes may say that its sidecar is this release's. The node plugin then
 * asks the kernel for features that a 0.2.0 sidecar would get wrong, such as atomic {@code
 * O_TRUNC}, so in doubt they say nothing.
 */
final class SidecarLevel {
  static final String CURRENT = "2";

  private SidecarLevel() {}

  static boolean isStatedIn(PodTree pod) {
    return pod.volumes().stream()
        .filter(Injection::isOurs)
        .map(volume -> volume.path("csi").path("volumeAttributes"))
        .anyMatch(each -> each.path(Api.SIDECAR_LEVEL_ATTRIBUTE).asText().equals(CURRENT));
  }

  /**
   * A new sidecar gets the operator's image. One that arrives with an image keeps it, and may be
   * from an older pod under a tag that has since moved, or may have been given another tag.
   */
  static boolean isCurrent(JsonNode sidecar, boolean wasStated, String operatorImage) {
    return !sidecar.has("image")
        || (wasStated && release(sidecar.path("image").asText()).equals(release(operatorImage)));
  }

  /** Without what other webhooks commonly change: the registry, and a digest after the tag. */
  private static String release(String image) {
    String name = image.substring(image.lastIndexOf('/') + 1);
    int digest = name.indexOf('@');
    return digest > name.indexOf(':') ? name.substring(0, digest) : name;
  }
}
