package dev.memlend.operator.mistakes;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.memlend.crds.Api;
import io.fabric8.kubernetes.api.model.GenericKubernetesResource;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.fabric8.kubernetes.api.model.apps.Deployment;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.fabric8.kubernetes.api.model.batch.v1.CronJob;
import io.fabric8.kubernetes.api.model.batch.v1.Job;
import io.fabric8.kubernetes.client.dsl.base.ResourceDefinitionContext;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/**
 * The kinds on which users put a claim's label. All are read alike, and only for their metadata.
 */
public final class LabelledKinds {
  public static final ResourceDefinitionContext POD =
      ResourceDefinitionContext.fromResourceType(Pod.class);
  public static final List<ResourceDefinitionContext> WORKLOADS =
      Stream.of(Deployment.class, StatefulSet.class, DaemonSet.class, Job.class, CronJob.class)
          .map(ResourceDefinitionContext::fromResourceType)
          .toList();

  private static final JsonMapper JSON = new JsonMapper();
  private static final Set<String> WAY_TO_METADATA = Set.of("spec", "jobTemplate", "template");

  private LabelledKinds() {}

  /** Also names its kind, which the items of a list leave out. */
  public static GenericKubernetesResource slim(
      ResourceDefinitionContext kind, GenericKubernetesResource object) {
    object.setApiVersion(
        kind.getGroup().isEmpty() ? kind.getVersion() : kind.getGroup() + "/" + kind.getVersion());
    object.setKind(kind.getKind());
    dropAllButMetadata(object);
    return object;
  }

  public static void dropAllButMetadata(GenericKubernetesResource object) {
    object.getMetadata().setManagedFields(List.of());
    object.getMetadata().getAnnotations().keySet().removeIf(key -> !key.startsWith(Api.GROUP));
    prune(object.getAdditionalProperties());
  }

  public static JsonNode treeOf(GenericKubernetesResource object) {
    return JSON.valueToTree(object);
  }

  private static void prune(Map<?, ?> fields) {
    fields.keySet().removeIf(key -> !key.equals("metadata") && !WAY_TO_METADATA.contains(key));
    for (String key : WAY_TO_METADATA) {
      if (fields.get(key) instanceof Map<?, ?> inner) {
        prune(inner);
      }
    }
  }
}
