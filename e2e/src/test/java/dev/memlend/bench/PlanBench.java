package dev.memlend.bench;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheQuota;
import dev.memlend.crds.DonorSpec;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Sizes;
import dev.memlend.e2e.SimulatedDonors;
import dev.memlend.operator.pool.Pool;
import dev.memlend.operator.reconcile.Activity;
import dev.memlend.operator.reconcile.Plan;
import dev.memlend.operator.reconcile.Planner;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.NodeBuilder;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Plans for 5,000 donors in three zones and 10,000 claims under 100 quotas, as the leader does. */
class PlanBench {
  private static final int DONORS = 5_000;
  private static final int CLAIMS = 10_000;
  private static final int CHANGES = 200;
  private static final int NAMESPACES = 100;

  private final KubernetesSerialization yaml = new KubernetesSerialization();
  @RegisterExtension static final Report REPORT = new Report();

  private final Random random = new Random(1);
  private final List<HasMetadata> others = new ArrayList<>();
  private final List<Node> nodes = new ArrayList<>();
  private final List<MemoryDonor> donors = new ArrayList<>();
  private final List<CacheClaim> claims = new ArrayList<>();
  private final Activity activity = new Activity();
  private Pool pool = new Pool(List.of());

  /** The pool holds 128 slabs for each claim. */
  @ParameterizedTest
  @CsvSource({"a pool with room, 128", "a pool four times too small, 1024"})
  void plan(String name, int mostSlabs) {
    IntStream.range(0, DONORS).forEach(this::addDonor);
    IntStream.range(0, CLAIMS).forEach(i -> addClaim(i, mostSlabs));
    IntStream.range(0, NAMESPACES).forEach(this::addQuota);
    var whole = new Timings();
    for (int i = 0; i < 5; i++) {
      pool = new Pool(List.of());
      whole.time(() -> new Planner(observe()).planFor(pool, activity));
    }
    var planner = new Planner(pool);
    fill(planner.planFor(pool, activity));
    planner.planFor(observe(), activity);

    var gathering = new Timings();
    var change = new Timings();
    for (int i = 0; i < CHANGES; i++) {
      switch (i % 5) {
        case 0 -> donors.remove(random.nextInt(donors.size()));
        case 1 -> addClaim(CLAIMS + i, mostSlabs);
        case 2 -> claims.remove(random.nextInt(claims.size()));
        case 3 -> lendLess(random.nextInt(donors.size()));
        default -> cordon(random.nextInt(DONORS));
      }
      Plan plan = change.time(() -> planner.planFor(gathering.time(this::observe), activity));
      assertThat(plan.allotments()).hasSize(claims.size());
    }
    whole.print(name + ": from nothing");
    change.print(name + ": one change");
    gathering.print(name + ": of that, gathering");
    REPORT.atMost(name + ": the slowest plan from nothing, in ms", whole.slowest(), 1000);
    REPORT.atMost(name + ": the slowest change, in ms", change.slowest(), 50);
  }

  /** As the watch does: it lists every resource, and is not told which of them changed. */
  private Pool observe() {
    pool =
        pool.next(
            Stream.of(others, nodes, donors, claims).<HasMetadata>flatMap(List::stream).toList());
    activity.observe(pool, Instant.now());
    return pool;
  }

  /** Writes the plan on the donors, with every grant half full and in use. */
  private void fill(Plan plan) {
    donors.replaceAll(
        donor -> {
          var grants = plan.grants().getOrDefault(donor.getMetadata().getName(), List.of());
          return edited(donor, grants, donor.getStatus().lendable());
        });
  }

  private void lendLess(int index) {
    MemoryDonor donor = donors.get(index);
    Quantity half = Sizes.ofBytes(Sizes.bytes(donor.getStatus().lendable()) / 2);
    donors.set(index, edited(donor, donor.getSpec().grants(), half));
  }

  private void cordon(int index) {
    nodes.set(
        index, nodes.get(index).edit().withNewSpec().withUnschedulable(true).endSpec().build());
  }

  private static MemoryDonor edited(MemoryDonor old, List<Grant> grants, Quantity lendable) {
    var donor = new MemoryDonor();
    donor.setMetadata(old.getMetadata());
    donor.setSpec(new DonorSpec(false, null, null, grants, List.of()));
    donor.setStatus(SimulatedDonors.statusOf(donor, lendable, 1));
    return donor;
  }

  /** One in ten cuts its claims' sizes. */
  private void addQuota(int number) {
    others.add(
        yaml.unmarshal(
            "metadata: {namespace: team%d, name: caps}\nspec: {totalSize: %s, maxPriority: 7}"
                .formatted(number, number % 10 == 0 ? "256Gi" : "4Ti"),
            CacheQuota.class));
  }

  private void addDonor(int number) {
    String name = "node" + number;
    nodes.add(
        new NodeBuilder()
            .withNewMetadata()
            .withName(name)
            .addToLabels("topology.kubernetes.io/zone", "zone" + number % 3)
            .endMetadata()
            .build());
    others.add(
        yaml.unmarshal(
            """
        metadata: {name: %s}
        spec: {nodeName: %1$s}
        status: {podIP: 127.0.0.1, conditions: [{type: Ready, status: 'True'}]}
        """
                .formatted(name),
            Pod.class));
    var donor =
        yaml.unmarshal("metadata: {name: %s, generation: 1}".formatted(name), MemoryDonor.class);
    donor.setStatus(SimulatedDonors.statusOf(donor, Sizes.ofSlabs(random.nextInt(512)), 0));
    donors.add(donor);
  }

  private void addClaim(int number, int mostSlabs) {
    claims.add(
        yaml.unmarshal(
            """
        metadata: {namespace: team%d, name: c%d, uid: %s, generation: 1, creationTimestamp: '%s'}
        spec: {size: %s, priority: %d}
        """
                .formatted(
                    number % NAMESPACES,
                    number,
                    new UUID(random.nextLong(), number),
                    Instant.ofEpochSecond(number),
                    Sizes.ofSlabs(1 + random.nextInt(mostSlabs)),
                    1 + random.nextInt(8)),
            CacheClaim.class));
    others.add(
        yaml.unmarshal(
            """
        metadata: {namespace: team%d, name: c%d, labels: {memlend.dev/claim: c%2$d}}
        spec: {nodeName: node%d}
        status: {phase: Running}
        """
                .formatted(number % NAMESPACES, number, random.nextInt(DONORS)),
            Pod.class));
  }
}
