package dev.memlend.operator.injection;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.memlend.crds.Api;
import dev.memlend.protocol.BucketAddress;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.regex.Pattern;

/**
 * The inline volumes that name a bucket. Such a volume itself becomes the mount, and its Secret is
 * mounted in the sidecar alone.
 */
final class BucketVolumes {
  private static final List<String> ADDED = List.of("role", Api.SIDECAR_LEVEL_ATTRIBUTE);
  private static final Pattern INHERITED = Pattern.compile("AWS_\\w+|(?i:https?_proxy|no_proxy)");

  private BucketVolumes() {}

  static boolean isOne(JsonNode volume) {
    return Injection.isOurs(volume) && attributesIn(volume).has(Api.SOURCE_ATTRIBUTE);
  }

  /** The user's own. */
  static Map<String, String> attributesOf(JsonNode volume) {
    var attributes = new TreeMap<String, String>();
    attributesIn(volume).forEachEntry((name, value) -> attributes.put(name, value.asText()));
    attributes.keySet().removeAll(ADDED);
    return attributes;
  }

  /** The sidecar refuses the same, but only once the pod has started. */
  static void check(CachedVolume volume, Consumer<String> warn) {
    for (String name : volume.bucket().keySet()) {
      if (!BucketAddress.ATTRIBUTES.contains(name) && !name.equals(Api.SECRET_ATTRIBUTE)) {
        warn.accept(
            "volume '%s' has the unknown attribute '%s'; there are %s and %s"
                .formatted(
                    volume.name(),
                    name,
                    String.join(", ", BucketAddress.ATTRIBUTES),
                    Api.SECRET_ATTRIBUTE));
      }
    }
    try {
      BucketAddress.ofAttributes(volume.bucket());
    } catch (IllegalArgumentException e) {
      warn.accept("volume '" + volume.name() + "' cannot be mounted: " + e.getMessage());
    }
  }

  /** Returns the volume's attributes. */
  static ObjectNode inject(PodTree pod, CachedVolume volume) {
    if (volume.hasSecret()) {
      pod.spec()
          .withArrayProperty("volumes")
          .addObject()
          .put("name", VolumeNames.cacheOf(volume.name()))
          .putObject("secret")
          .put("secretName", volume.bucket().get(Api.SECRET_ATTRIBUTE));
    }
    var own = PodTree.named(pod.spec(), "volumes", volume.name()).findFirst().orElseThrow();
    var csi = own.withObjectProperty("csi").put("readOnly", true);
    return csi.withObjectProperty("volumeAttributes").put("role", "cache");
  }

  static void uninject(PodTree pod) {
    for (ObjectNode volume : pod.volumes()) {
      if (isOne(volume)) {
        ((ObjectNode) attributesIn(volume)).remove(ADDED);
        String secret = VolumeNames.cacheOf(PodTree.nameOf(volume));
        pod.spec()
            .withArrayProperty("volumes")
            .removeIf(other -> other.has("secret") && PodTree.nameOf(other).equals(secret));
      }
    }
  }

  /**
   * Gives the sidecar the AWS and proxy variables of the first container that mounts a bucket, and
   * the mounts that hold the files which they name. What other webhooks gave it comes first.
   */
  static void inheritEnvironment(ObjectNode sidecar, PodTree pod, List<CachedVolume> volumes) {
    var app =
        pod.containers().stream()
            .filter(each -> volumes.stream().anyMatch(it -> it.isBucket() && it.isMountedBy(each)))
            .findFirst();
    for (var variable : app.map(each -> PodTree.items(each, "env")).orElse(List.of())) {
      String name = PodTree.nameOf(variable);
      if (INHERITED.matcher(name).matches()
          && PodTree.named(sidecar, "env", name).findAny().isEmpty()) {
        sidecar.withArrayProperty("env").add(variable.deepCopy());
        inheritMountOf(variable.path("value").asText(), app.orElseThrow(), sidecar, volumes);
      }
    }
  }

  private static void inheritMountOf(
      String file, ObjectNode app, ObjectNode sidecar, List<CachedVolume> cached) {
    var taken = PodTree.items(sidecar, "volumeMounts").stream().map(BucketVolumes::pathOf).toList();
    PodTree.items(app, "volumeMounts").stream()
        .filter(mount -> (file + "/").startsWith(pathOf(mount)))
        .max(Comparator.comparingInt(mount -> pathOf(mount).length()))
        .filter(mount -> !taken.contains(pathOf(mount)))
        // The sidecar would wait for its own mount, or lose its own files.
        .filter(mount -> cached.stream().noneMatch(it -> it.name().equals(PodTree.nameOf(mount))))
        .filter(mount -> !pathOf(mount).matches("/(app/|opt/|lib/|usr/|memlend/.*)?"))
        .ifPresent(
            mount ->
                sidecar
                    .withArrayProperty("volumeMounts")
                    .add(mount.deepCopy().put("readOnly", true)));
  }

  private static String pathOf(JsonNode mount) {
    return mount.path("mountPath").asText().replaceFirst("/*\\z", "/");
  }

  private static JsonNode attributesIn(JsonNode volume) {
    return volume.path("csi").path("volumeAttributes");
  }
}
