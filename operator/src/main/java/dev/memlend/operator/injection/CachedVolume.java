package dev.memlend.operator.injection;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.memlend.crds.Api;
import dev.memlend.operator.pool.VolumeList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * One of the pod's volumes that is to be cached.
 *
 * @param isSourceReadOnly the volume itself forbids writes
 * @param isOnlyRead no container can write to it
 * @param bucket the attributes of a bucket's volume; empty for any other
 */
record CachedVolume(
    String name, boolean isSourceReadOnly, boolean isOnlyRead, Map<String, String> bucket) {
  /** The kinds whose identity the placement service can establish. */
  private static final List<String> KINDS = List.of("persistentVolumeClaim", "ephemeral", "nfs");

  /** The node plugin mounts no more, and the pod would never start. */
  private static final int MAX_PER_POD = 64;

  /** Those that the annotation names, or else all that can be cached. */
  static List<CachedVolume> choose(PodTree pod, VolumeList list, Consumer<String> warn)
      throws NotInjectableException {
    var cacheable = new LinkedHashMap<String, CachedVolume>();
    for (ObjectNode volume : pod.volumes()) {
      of(volume, pod).ifPresent(found -> cacheable.put(found.name, found));
    }
    list.problems().forEach(warn);
    if (list.isGiven()) {
      for (String name : list.claims().keySet()) {
        if (!cacheable.containsKey(name)) {
          warn.accept(
              Api.VOLUMES_ANNOTATION
                  + " names '"
                  + name
                  + "', which is not a PVC or NFS volume that a container mounts");
        }
      }
      // Nothing but the sidecar can serve a bucket.
      cacheable
          .values()
          .removeIf(volume -> !volume.isBucket() && !list.claims().containsKey(volume.name));
    }
    if (cacheable.isEmpty()) {
      throw new NotInjectableException(
          list.isGiven()
              ? Api.VOLUMES_ANNOTATION + " names no volume that can be cached"
              : "no container mounts a PVC or NFS volume");
    }
    if (cacheable.size() > MAX_PER_POD) {
      throw new NotInjectableException(
          "name at most %d of its volumes in %s".formatted(MAX_PER_POD, Api.VOLUMES_ANNOTATION));
    }
    if (cacheable.keySet().stream().filter(list::hasOwnClaim).count() > VolumeList.MAX_OWN_CLAIMS) {
      throw new NotInjectableException(
          "give at most %d of its volumes a claim in %s"
              .formatted(VolumeList.MAX_OWN_CLAIMS, Api.VOLUMES_ANNOTATION));
    }
    return List.copyOf(cacheable.values());
  }

  /** A block device is never among the mounts, so it is left alone. */
  private static Optional<CachedVolume> of(ObjectNode volume, PodTree pod) {
    String name = PodTree.nameOf(volume);
    List<ObjectNode> mounts = pod.mountsOf(name);
    if (BucketVolumes.isOne(volume) && !mounts.isEmpty()) {
      return Optional.of(new CachedVolume(name, true, true, BucketVolumes.attributesOf(volume)));
    }
    return KINDS.stream()
        .filter(kind -> volume.hasNonNull(kind) && !mounts.isEmpty())
        .findFirst()
        .map(kind -> isReadOnly(volume.path(kind)))
        .map(
            source ->
                new CachedVolume(
                    name,
                    source,
                    source || mounts.stream().allMatch(CachedVolume::isReadOnly),
                    Map.of()));
  }

  private static boolean isReadOnly(JsonNode node) {
    return node.path("readOnly").asBoolean();
  }

  boolean isBucket() {
    return !bucket.isEmpty();
  }

  boolean hasSecret() {
    return !bucket.getOrDefault(Api.SECRET_ATTRIBUTE, "").isEmpty();
  }

  /** That of the CSI volume through which the app sees it. */
  String cacheName() {
    return isBucket() ? name : VolumeNames.cacheOf(name);
  }

  boolean isMountedBy(JsonNode container) {
    return PodTree.mountsIn(container, name).findAny().isPresent();
  }
}
