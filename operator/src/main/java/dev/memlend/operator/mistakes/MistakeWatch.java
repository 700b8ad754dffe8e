package dev.memlend.operator.mistakes;

import dev.memlend.crds.Api;
import dev.memlend.operator.events.PendingEvent;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.pool.Informers;
import dev.memlend.operator.pool.PodClaims;
import dev.memlend.operator.pool.PodQueries;
import dev.memlend.operator.pool.Pool;
import dev.memlend.operator.pool.SlimStore;
import io.fabric8.kubernetes.api.model.GenericKubernetesResource;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.dsl.base.ResourceDefinitionContext;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Keeps the list of the mistakes in a cluster. Thread-safe. */
public final class MistakeWatch {
  /** Judging every pod at each change of the pool would take longer than planning does. */
  private static final long FRESH_NANOS = Duration.ofSeconds(2).toNanos();

  private record Found(HasMetadata subject, Mistake mistake) {}

  private final Map<SlimStore<GenericKubernetesResource>, String> stores = new LinkedHashMap<>();
  private final Supplier<Pool> pool;
  private List<Found> found = List.of();
  private long nextNanos = System.nanoTime();

  /** The informers must be started afterwards. */
  public MistakeWatch(KubernetesClient client, Informers informers, Supplier<Pool> pool) {
    this.pool = pool;
    LabelledKinds.WORKLOADS.forEach(kind -> follow(client, informers, kind, Api.CLAIM_LABEL));
    follow(client, informers, LabelledKinds.POD, Api.MISLABELLED_LABEL);
  }

  private void follow(
      KubernetesClient client, Informers informers, ResourceDefinitionContext kind, String label) {
    var store = new SlimStore<GenericKubernetesResource>(each -> LabelledKinds.slim(kind, each));
    informers.add(
        "labelled " + kind.getPlural(),
        client.genericKubernetesResources(kind).inAnyNamespace().withLabel(label),
        store);
    stores.put(store, kind.getKind());
  }

  public Stream<PendingEvent> events() {
    return current().stream()
        .map(
            each ->
                new PendingEvent(
                    each.subject,
                    PendingEvent.Type.WARNING,
                    each.mistake.reason(),
                    Integer.toUnsignedLong(each.mistake.text().hashCode()),
                    each.mistake::sentences));
  }

  /** The pods of one workload count once. */
  public List<Inventory.Problem> problems() {
    return current().stream()
        .map(
            each ->
                new Inventory.Problem(
                    PodQueries.workloadOf(each.subject), each.mistake.text(), each.mistake.fix()))
        .distinct()
        .sorted(Comparator.comparing(Inventory.Problem::subject))
        .toList();
  }

  private synchronized List<Found> current() {
    if (System.nanoTime() - nextNanos >= 0) {
      found = find(pool.get());
      nextNanos = System.nanoTime() + FRESH_NANOS;
    }
    return found;
  }

  private List<Found> find(Pool now) {
    var all = new ArrayList<Found>();
    BiConsumer<HasMetadata, List<Mistake>> note =
        (subject, mistakes) -> mistakes.forEach(mistake -> all.add(new Found(subject, mistake)));
    stores.forEach(
        (store, kind) ->
            store
                .values()
                .forEach(
                    each ->
                        note.accept(each, Mistakes.inLabels(kind, LabelledKinds.treeOf(each)))));
    now.claims().forEach(claim -> note.accept(claim, Mistakes.inClaim(claim)));
    for (Pod pod : now.workloads()) {
      var named = PodClaims.of(pod);
      note.accept(
          pod,
          Mistakes.inClaimNames(named, ref -> now.claimOpenTo(named.namespace(), ref).isPresent()));
    }
    return all;
  }
}
