package dev.memlend.operator.pool;

import static java.util.Objects.requireNonNull;

import dev.memlend.crds.Api;
import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.NodeSpecBuilder;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodSpec;
import io.fabric8.kubernetes.api.model.PodStatus;
import io.fabric8.kubernetes.client.informers.cache.BasicItemStore;
import io.fabric8.kubernetes.client.informers.cache.Cache;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** An informer's store that keeps only what the operator reads. */
public final class SlimStore<R extends HasMetadata> extends BasicItemStore<R> {
  private final UnaryOperator<R> slim;
  private final AtomicLong changes = new AtomicLong();
  private volatile Runnable listener = () -> {};

  public SlimStore(UnaryOperator<R> slim) {
    super(Cache::metaNamespaceKeyFunc);
    this.slim = slim;
  }

  public static SlimStore<Pod> ofPods() {
    return new SlimStore<>(SlimStore::slimPod);
  }

  static SlimStore<Node> ofNodes() {
    return new SlimStore<>(
        node -> {
          var slim = new Node();
          slim.setMetadata(slimMetadata(node, NodeInfo.ZONE_LABEL));
          if (NodeInfo.of(node).isLeaving()) {
            slim.setSpec(new NodeSpecBuilder().withUnschedulable(true).build());
          }
          return slim;
        });
  }

  /** Keeps all but the metadata that others wrote. */
  public static <R extends HasMetadata> SlimStore<R> ofOurs() {
    return new SlimStore<>(
        resource -> {
          resource.getMetadata().setManagedFields(List.of());
          resource.getMetadata().setAnnotations(Map.of());
          return resource;
        });
  }

  @Override
  public R put(String key, R resource) {
    R replaced = super.put(key, slim.apply(resource));
    changed();
    return replaced;
  }

  @Override
  public R remove(String key) {
    R removed = super.remove(key);
    changed();
    return removed;
  }

  /** The listener runs on the informer's thread. */
  void onChange(Runnable next) {
    listener = next;
  }

  long changes() {
    return changes.get();
  }

  private void changed() {
    changes.incrementAndGet();
    listener.run();
  }

  private static Pod slimPod(Pod pod) {
    var slim = new Pod();
    slim.setMetadata(slimMetadata(pod, Api.CLAIM_LABEL, Api.WARMUP_LABEL));
    slim.getMetadata().setOwnerReferences(pod.getMetadata().getOwnerReferences());
    String volumes = pod.getMetadata().getAnnotations().get(Api.VOLUMES_ANNOTATION);
    if (volumes != null) {
      slim.getMetadata().setAnnotations(Map.of(Api.VOLUMES_ANNOTATION, volumes));
    }
    slim.setSpec(new PodSpec());
    slim.getSpec().setNodeName(pod.getSpec().getNodeName());
    for (Container container : pod.getSpec().getInitContainers()) {
      if (container.getName().equals(Api.SIDECAR)) {
        var sidecar = new Container();
        sidecar.setName(Api.SIDECAR);
        sidecar.setPorts(container.getPorts());
        slim.getSpec().setInitContainers(List.of(sidecar));
      }
    }
    var status = new PodStatus();
    slim.setStatus(status);
    if (pod.getStatus() != null) {
      status.setPhase(pod.getStatus().getPhase());
      status.setPodIP(pod.getStatus().getPodIP());
      status.setConditions(
          pod.getStatus().getConditions().stream()
              .filter(condition -> condition.getType().equals("Ready"))
              .toList());
      status.setInitContainerStatuses(
          pod.getStatus().getInitContainerStatuses().stream()
              .filter(
                  each ->
                      each.getName().equals(Api.SIDECAR)
                          && (each.getRestartCount() > 0
                              || PodQueries.terminationMessageOf(pod).isPresent()))
              .toList());
    }
    return slim;
  }

  private static ObjectMeta slimMetadata(HasMetadata resource, String... labels) {
    ObjectMeta whole = resource.getMetadata();
    var slim = new ObjectMeta();
    slim.setNamespace(whole.getNamespace());
    slim.setName(whole.getName());
    slim.setUid(whole.getUid());
    slim.setResourceVersion(whole.getResourceVersion());
    slim.setGeneration(whole.getGeneration());
    slim.setDeletionTimestamp(whole.getDeletionTimestamp());
    slim.setLabels(
        Stream.of(labels)
            .filter(whole.getLabels()::containsKey)
            .collect(
                Collectors.toUnmodifiableMap(
                    label -> label, label -> requireNonNull(whole.getLabels().get(label)))));
    return slim;
  }
}
