package dev.memlend.operator.injection;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.memlend.crds.Api;
import dev.memlend.operator.pool.VolumeList;
import dev.memlend.protocol.PlacementRequest;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * A pod with its cache put in.
 *
 * <p>A pod may arrive injected already: after another webhook has added containers, or as a copy of
 * a running pod. It is then taken apart and injected afresh, which makes injection idempotent.
 *
 * @param pod a changed copy
 * @param skipReason why the pod is not cached, if it is not
 */
record Injection(ObjectNode pod, Optional<String> skipReason, List<String> warnings) {

  private static final String EVICTABLE_VOLUMES =
      "cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes";
  private static final int TOKEN_SECONDS = 3600;
  private static final String NOT_CACHED = "this pod is not cached: ";

  /** The work grows with volumes times mounts, and any pod can reach the webhook. */
  private static final int MAX_VOLUMES = 512;

  static Injection of(
      ObjectNode original,
      SidecarOptions options,
      NamespaceLimits limits,
      SidecarSettings settings) {
    var pod = new PodTree(original.deepCopy());
    if (pod.volumes().size() > MAX_VOLUMES) {
      String skipReason = "it has more than " + MAX_VOLUMES + " volumes";
      return new Injection(original, Optional.of(skipReason), List.of(NOT_CACHED + skipReason));
    }
    var warnings = new ArrayList<String>();
    boolean hadLevel = SidecarLevel.isStatedIn(pod);
    ObjectNode sidecar = uninject(pod);
    boolean hasLevel = SidecarLevel.isCurrent(sidecar, hadLevel, settings.image());
    try {
      checkPlatform(pod);
      var list = VolumeList.parse(pod.annotation(Api.VOLUMES_ANNOTATION).textValue());
      List<CachedVolume> volumes = CachedVolume.choose(pod, list, warnings::add);
      // The sidecar in a copy of an old pod knows only the label's claim.
      var layout = new CacheLayout(volumes, hasLevel ? list : VolumeList.ABSENT);
      checkNames(pod, volumes);
      volumes.stream()
          .filter(CachedVolume::isBucket)
          .forEach(volume -> BucketVolumes.check(volume, warnings::add));
      sidecar.set("securityContext", SidecarUser.securityContext(pod, volumes, warnings::add));
      long localCacheBytes =
          SidecarResources.apply(sidecar, pod, layout.memory(), options, limits, warnings::add);
      SidecarContainer.write(
          sidecar, pod, layout, options.withLocalCache(localCacheBytes), settings);
      if (hasLevel) {
        SidecarContainer.addRdma(sidecar, pod, settings.rdmaResource());
      }
      addVolumes(pod, volumes, hasLevel);
      pod.spec()
          .withArrayProperty("initContainers")
          .insert(positionOfSidecar(pod, volumes), sidecar);
      addPullSecrets(pod, settings);
      keepFileVersions(pod);
      keepEvictable(pod);
      return new Injection(pod.root(), Optional.empty(), warnings);
    } catch (NotInjectableException e) {
      warnings.add(NOT_CACHED + e.getMessage());
      return new Injection(pod.root(), Optional.ofNullable(e.getMessage()), warnings);
    }
  }

  boolean isCached() {
    return skipReason.isEmpty();
  }

  /** Undoes an earlier injection and returns its sidecar, or else an empty container. */
  private static ObjectNode uninject(PodTree pod) {
    var sidecar = PodTree.named(pod.spec(), "initContainers", SidecarContainer.NAME).findFirst();
    if (sidecar.isEmpty() || pod.volumes().stream().noneMatch(Injection::wasAdded)) {
      return JsonNodeFactory.instance.objectNode();
    }
    pod.spec().withArrayProperty("initContainers").removeIf(sidecar.get()::equals);
    BucketVolumes.uninject(pod);
    var caches =
        pod.volumes().stream()
            .filter(Injection::wasAdded)
            .map(PodTree::nameOf)
            .collect(Collectors.toSet());
    pod.spec()
        .withArrayProperty("volumes")
        .removeIf(volume -> wasAdded(volume) || VolumeNames.FIXED.contains(PodTree.nameOf(volume)));
    for (ObjectNode volume : pod.volumes()) {
      String origin = PodTree.nameOf(volume);
      if (caches.contains(VolumeNames.cacheOf(origin))) {
        pod.mountsOf(VolumeNames.cacheOf(origin)).forEach(mount -> mount.put("name", origin));
      }
    }
    return sidecar.get();
  }

  /**
   * After the others' sidecars, which may serve its volumes or its network, as those of Cloud
   * Storage FUSE and Istio do. But before the first container that needs its mounts.
   */
  private static int positionOfSidecar(PodTree pod, List<CachedVolume> volumes) {
    var containers = PodTree.items(pod.spec(), "initContainers");
    int position = 0;
    for (int at = 0; at < containers.size(); at++) {
      var container = containers.get(at);
      if (volumes.stream()
          .anyMatch(it -> PodTree.mountsIn(container, it.cacheName()).findAny().isPresent())) {
        break;
      }
      position = container.path("restartPolicy").asText().equals("Always") ? at + 1 : position;
    }
    return position;
  }

  private static void addPullSecrets(PodTree pod, SidecarSettings settings) {
    for (String name : settings.pullSecrets()) {
      if (PodTree.named(pod.spec(), "imagePullSecrets", name).findAny().isEmpty()) {
        pod.spec().withArrayProperty("imagePullSecrets").addObject().put("name", name);
      }
    }
  }

  private static boolean wasAdded(JsonNode volume) {
    return isOurs(volume) && !BucketVolumes.isOne(volume);
  }

  static boolean isOurs(JsonNode volume) {
    return volume.path("csi").path("driver").asText().equals(Api.DRIVER);
  }

  private static void checkPlatform(PodTree pod) throws NotInjectableException {
    if (pod.spec().path("os").path("name").asText().equals("windows")
        || pod.spec().path("nodeSelector").path("kubernetes.io/os").asText().equals("windows")) {
      throw new NotInjectableException("the sidecar needs Linux");
    }
    if (!pod.spec().path("hostUsers").asBoolean(true)) {
      throw new NotInjectableException(
          "the mount does not support user namespaces; remove hostUsers: false");
    }
    if (!pod.annotation("kubernetes.io/config.mirror").isMissingNode()) {
      throw new NotInjectableException("a static pod cannot be changed");
    }
    if (PodTree.named(pod.spec(), "containers", "gke-gcsfuse-sidecar").findAny().isPresent()) {
      throw new NotInjectableException(
          "Cloud Storage FUSE would start only after the sidecar that needs it; let it run as a native sidecar");
    }
  }

  private static void checkNames(PodTree pod, List<CachedVolume> volumes)
      throws NotInjectableException {
    if (pod.containers().stream().map(PodTree::nameOf).anyMatch(SidecarContainer.NAME::equals)) {
      throw new NotInjectableException("rename the container '" + SidecarContainer.NAME + "'");
    }
    var taken =
        pod.volumes().stream().map(PodTree::nameOf).collect(Collectors.toCollection(HashSet::new));
    for (String name :
        Stream.concat(
                VolumeNames.FIXED.stream(),
                volumes.stream().map(volume -> VolumeNames.cacheOf(volume.name())))
            .toList()) {
      if (!taken.add(name)) {
        throw new NotInjectableException(
            "Memlend needs the volume name '" + name + "'; rename yours");
      }
    }
  }

  private static void addVolumes(PodTree pod, List<CachedVolume> cached, boolean hasLevel) {
    ArrayNode volumes = pod.spec().withArrayProperty("volumes");
    for (CachedVolume volume : cached) {
      pod.mountsOf(volume.name()).forEach(mount -> mount.put("name", volume.cacheName()));
      ObjectNode attributes =
          volume.isBucket()
              ? BucketVolumes.inject(pod, volume)
              : addCsiVolume(volumes, volume.cacheName(), "cache", volume.isSourceReadOnly());
      if (hasLevel) {
        attributes.put(Api.SIDECAR_LEVEL_ATTRIBUTE, SidecarLevel.CURRENT);
      }
    }
    addCsiVolume(volumes, VolumeNames.HANDOFF, "handoff", true);
    volumes.addObject().put("name", VolumeNames.STATE).putObject("emptyDir");
    volumes
        .addObject()
        .put("name", VolumeNames.TOKEN)
        .putObject("projected")
        .putArray("sources")
        .addObject()
        .putObject("serviceAccountToken")
        .put("audience", PlacementRequest.AUDIENCE)
        .put("expirationSeconds", TOKEN_SECONDS)
        .put("path", "token");
  }

  /** Returns its attributes. */
  private static ObjectNode addCsiVolume(
      ArrayNode volumes, String name, String role, boolean readOnly) {
    ObjectNode csi =
        volumes.addObject().put("name", name).putObject("csi").put("driver", Api.DRIVER);
    if (readOnly) {
      csi.put("readOnly", true);
    }
    return csi.putObject("volumeAttributes").put("role", role);
  }

  /** By default kubelet changes every file's ctime at each start, which would empty the cache. */
  private static void keepFileVersions(PodTree pod) {
    ObjectNode context = pod.spec().withObjectProperty("securityContext");
    if (!context.hasNonNull("fsGroupChangePolicy")) {
      context.put("fsGroupChangePolicy", "OnRootMismatch");
    }
  }

  /** The cluster autoscaler will not evict a pod with an emptyDir that is not on this list. */
  private static void keepEvictable(PodTree pod) {
    String listed = pod.annotation(EVICTABLE_VOLUMES).asText();
    if (!List.of(listed.split(",", -1)).contains(VolumeNames.STATE)) {
      pod.root()
          .withObjectProperty("metadata")
          .withObjectProperty("annotations")
          .put(
              EVICTABLE_VOLUMES,
              listed.isEmpty() ? VolumeNames.STATE : listed + "," + VolumeNames.STATE);
    }
  }
}
