package dev.memlend.operator.injection;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.memlend.crds.Api;
import dev.memlend.protocol.BucketAddress;
import java.util.List;

/**
 * Writes the sidecar's container. It has no probes: the node plugin holds requests until it is up.
 */
final class SidecarContainer {
  /** Files that {@code scripts/image} puts in the image. */
  private static final String IMAGE_FLAGS = " @/app/sidecar.options -XX:AOTCache=/app/sidecar.aot";

  static final String NAME = Api.SIDECAR;

  private static final int METRICS_PORT = 9741;
  private static final String ROOT = "/memlend/";
  private static final String API_TOKEN_PATH = "/var/run/secrets/kubernetes.io/serviceaccount";

  private SidecarContainer() {}

  /** Fills in a new container, or updates one while keeping what other webhooks gave it. */
  static void write(
      ObjectNode sidecar,
      PodTree pod,
      CacheLayout layout,
      SidecarOptions options,
      SidecarSettings settings) {
    var volumes = layout.volumes();
    sidecar.put("name", NAME).put("restartPolicy", "Always");
    boolean keepsItsImage = sidecar.has("image");
    if (!keepsItsImage) {
      sidecar.put("image", settings.image()).put("imagePullPolicy", settings.pullPolicy());
    }
    sidecar.put("terminationMessagePolicy", "FallbackToLogsOnError");

    ArrayNode args = sidecar.putArray("args").add("sidecar");
    args.add("--placement").add("https://" + settings.placement());
    args.add("--local-cache").add(Long.toString(options.localCacheBytes()));
    if (options.writesBack()) {
      args.add("--write-policy").add("write-back");
    }
    sidecar.remove("ports");
    if (isMetricsPortFree(pod)) {
      args.add("--metrics").add("0.0.0.0:" + METRICS_PORT);
      sidecar
          .putArray("ports")
          .addObject()
          .put("name", "memlend-metrics")
          .put("containerPort", METRICS_PORT)
          .put("protocol", "TCP");
    }
    volumes.forEach(volume -> args.add("--volume").add(volume.name() + "=" + volume.cacheName()));

    volumes.stream()
        .filter(CachedVolume::isBucket)
        .forEach(
            volume ->
                args.add("--bucket")
                    .add(volume.name() + "=" + BucketAddress.encode(volume.bucket())));
    layout
        .ownClaims()
        .forEach(
            (volume, claim) -> {
              args.add("--claim").add(volume + "=" + claim);
              if (options.writtenBack().contains(volume)) {
                args.add("--write-back").add(volume);
              }
            });
    setEnv(sidecar, "MEMLEND_CA", settings.authorityPem());
    // The flags name files that the image of an older pod's copy may lack.
    if (!keepsItsImage || PodTree.named(sidecar, "env", "JDK_JAVA_OPTIONS").findAny().isEmpty()) {
      long heap = layout.memory().heapMebibytes(options.localCacheBytes());
      setEnv(sidecar, "JDK_JAVA_OPTIONS", "-Xmx" + heap + "m" + IMAGE_FLAGS);
    }
    writeMounts(sidecar, volumes);
    BucketVolumes.inheritEnvironment(sidecar, pod, volumes);
  }

  /** Only in a pod that asks for the device itself, as any other might then find no node. */
  static void addRdma(ObjectNode sidecar, PodTree pod, String resource) {
    if (pod.containers().stream()
        .anyMatch(each -> each.path("resources").path("limits").has(resource))) {
      sidecar.withArrayProperty("args").add("--rdma");
      List.of("requests", "limits")
          .forEach(
              part ->
                  sidecar
                      .withObjectProperty("resources")
                      .withObjectProperty(part)
                      .put(resource, "1"));
    }
  }

  private static void writeMounts(ObjectNode sidecar, List<CachedVolume> volumes) {
    ArrayNode mounts = sidecar.withArrayProperty("volumeMounts");
    mounts.removeIf(
        mount -> {
          String path = mount.path("mountPath").asText();
          return path.startsWith(ROOT) || path.equals(API_TOKEN_PATH);
        });
    for (CachedVolume volume : volumes) {
      if (!volume.isBucket()) {
        mount(mounts, volume.name(), ROOT + "origin/" + volume.name(), volume.isOnlyRead());
      } else if (volume.hasSecret()) {
        mount(mounts, VolumeNames.cacheOf(volume.name()), ROOT + "secret/" + volume.name(), true);
      }
    }
    mount(mounts, VolumeNames.HANDOFF, ROOT + "handoff", true);
    mount(mounts, VolumeNames.STATE, ROOT + "state", false);
    mount(mounts, VolumeNames.TOKEN, ROOT + "token", true);
    // Taking this path keeps the API server from mounting the app's API token there.
    mount(mounts, VolumeNames.TOKEN, API_TOKEN_PATH, true);
  }

  private static void mount(ArrayNode mounts, String volume, String path, boolean readOnly) {
    ObjectNode mount = mounts.addObject().put("name", volume).put("mountPath", path);
    if (readOnly) {
      mount.put("readOnly", true);
    }
  }

  private static void setEnv(ObjectNode sidecar, String name, String value) {
    PodTree.named(sidecar, "env", name)
        .findFirst()
        .orElseGet(() -> sidecar.withArrayProperty("env").addObject().put("name", name))
        .put("value", value);
  }

  private static boolean isMetricsPortFree(PodTree pod) {
    return !pod.spec().path("hostNetwork").asBoolean()
        && pod.containers().stream()
            .flatMap(container -> PodTree.items(container, "ports").stream())
            .noneMatch(port -> port.path("containerPort").asInt() == METRICS_PORT);
  }
}
