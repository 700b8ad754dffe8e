package dev.memlend.operator.injection;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.List;
import java.util.stream.Stream;

/** A pod's JSON, with names for the parts that injection reads and edits. */
record PodTree(ObjectNode root) {
  /**
   * It fills the caches of Cloud Storage FUSE, as a user of its own, so it keeps the bare volume.
   */
  private static final String GKE_PREFETCH = "gke-gcsfuse-metadata-prefetch";

  /** The objects in an array; none if it is absent. */
  static List<ObjectNode> items(JsonNode parent, String array) {
    return parent
        .path(array)
        .valueStream()
        .filter(JsonNode::isObject)
        .map(ObjectNode.class::cast)
        .toList();
  }

  static String nameOf(JsonNode item) {
    return item.path("name").asText();
  }

  ObjectNode spec() {
    return root.withObjectProperty("spec");
  }

  JsonNode annotation(String key) {
    return root.path("metadata").path("annotations").path(key);
  }

  List<ObjectNode> volumes() {
    return items(spec(), "volumes");
  }

  /** Init containers first. */
  List<ObjectNode> containers() {
    return Stream.concat(
            items(spec(), "initContainers").stream(), items(spec(), "containers").stream())
        .toList();
  }

  List<ObjectNode> mountsOf(String volume) {
    return containers().stream().flatMap(container -> mountsIn(container, volume)).toList();
  }

  /** Those that may go through the cache. */
  static Stream<ObjectNode> mountsIn(JsonNode container, String volume) {
    return nameOf(container).equals(GKE_PREFETCH)
        ? Stream.empty()
        : named(container, "volumeMounts", volume);
  }

  /** A security setting as it applies to a container: its own, or else the pod's. */
  JsonNode security(JsonNode container, String field) {
    JsonNode own = container.path("securityContext");
    return (own.hasNonNull(field) ? own : spec().path("securityContext")).path(field);
  }

  static Stream<ObjectNode> named(JsonNode parent, String array, String name) {
    return items(parent, array).stream().filter(item -> nameOf(item).equals(name));
  }
}
