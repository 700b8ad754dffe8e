package dev.memlend.operator.injection;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.List;
import java.util.function.Consumer;

/** Chooses whom the sidecar runs as, so that the volume treats it as it would treat the app. */
final class SidecarUser {
  /** What acting as each caller takes. The Baseline level allows them all. */
  private static final List<String> ROOT_CAPABILITIES =
      List.of("CHOWN", "DAC_OVERRIDE", "FOWNER", "FSETID", "MKNOD", "SETGID", "SETUID");

  private static final long NOBODY = 65532;

  private SidecarUser() {}

  static ObjectNode securityContext(PodTree pod, List<CachedVolume> volumes, Consumer<String> warn)
      throws NotInjectableException {
    List<ObjectNode> apps =
        pod.containers().stream()
            .filter(container -> volumes.stream().anyMatch(volume -> volume.isMountedBy(container)))
            .toList();
    List<JsonNode> users = distinct(pod, apps, "runAsUser");
    List<JsonNode> groups = distinct(pod, apps, "runAsGroup");
    boolean oneUser = users.size() == 1 && users.getFirst().asLong() != 0;

    ObjectNode context = JsonNodeFactory.instance.objectNode();
    context.put("allowPrivilegeEscalation", false).put("readOnlyRootFilesystem", true);
    ObjectNode capabilities = context.putObject("capabilities");
    capabilities.putArray("drop").add("ALL");
    if (volumes.stream().allMatch(CachedVolume::isBucket)) {
      // A bucket does not care who reads it. A token's file belongs to the pod's user, if it has
      // one.
      context
          .put("runAsNonRoot", true)
          .put("runAsUser", oneUser ? users.getFirst().asLong() : NOBODY);
    } else if (oneUser && groups.size() == 1) {
      context.put("runAsNonRoot", true).set("runAsUser", users.getFirst());
      if (groups.getFirst().isNumber()) {
        context.set("runAsGroup", groups.getFirst());
      } else {
        warn.accept(
            "set securityContext.runAsGroup: without it, cached volumes are used with group 0, not the group of your image");
      }
    } else if (mayRunAsRoot(pod)) {
      context.put("runAsNonRoot", false).put("runAsUser", 0).put("runAsGroup", 0);
      ROOT_CAPABILITIES.forEach(capabilities.putArray("add")::add);
    } else {
      throw new NotInjectableException(
          "set one securityContext.%s for all containers that mount the cached volumes"
              .formatted(oneUser ? "runAsGroup" : "runAsUser"));
    }
    if (!pod.spec().path("securityContext").hasNonNull("seccompProfile")) {
      context.putObject("seccompProfile").put("type", "RuntimeDefault");
    }
    JsonNode label = apps.getFirst().path("securityContext").path("seLinuxOptions");
    if (label.isObject()) {
      context.set("seLinuxOptions", label);
    }
    return context;
  }

  /** The Restricted level demands runAsNonRoot of every container, so this is false under it. */
  private static boolean mayRunAsRoot(PodTree pod) {
    return pod.containers().stream()
        .anyMatch(container -> !pod.security(container, "runAsNonRoot").asBoolean());
  }

  private static List<JsonNode> distinct(PodTree pod, List<ObjectNode> containers, String field) {
    return containers.stream().map(container -> pod.security(container, field)).distinct().toList();
  }
}
