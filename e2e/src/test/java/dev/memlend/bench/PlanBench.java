package dev.memlend.bench;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.CacheClaim;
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
import io.fabric8.kubernetes.api.model.NodeBuilder;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Plans for 5,000 donors in three zones and 10,000 claims, as the leader does. */
class PlanBench {
  private static final int DONORS = 5_000;
  private static final int CLAIMS = 10_000;
  private static final int CHANGES = 90;

  private final KubernetesSerialization yaml = new KubernetesSerialization();
  private final Random random = new Random(1);
  private final List<HasMetadata> others = new ArrayList<>();
  private final List<MemoryDonor> donors = new ArrayList<>();
  private final List<CacheClaim> claims = new ArrayList<>();
  private final Activity activity = new Activity();

  /** The pool holds 128 slabs for each claim. */
  @ParameterizedTest
  @CsvSource({"a pool with room, 128", "a pool four times too small, 1024"})
  void plan(String name, int mostSlabs) {
    IntStream.range(0, DONORS).forEach(this::addDonor);
    IntStream.range(0, CLAIMS).forEach(i -> addClaim(i, mostSlabs));
    Pool empty = observe();
    var whole = new Timings();
    for (int i = 0; i < 5; i++) {
      whole.time(() -> new Planner(empty).planFor(empty, activity));
    }
    var planner = new Planner(empty);
    fill(planner.planFor(empty, activity));
    planner.planFor(observe(), activity);

    var reading = new Timings();
    var change = new Timings();
    for (int i = 0; i < CHANGES; i++) {
      switch (i % 3) {
        case 0 -> donors.remove(random.nextInt(donors.size()));
        case 1 -> addClaim(CLAIMS + i, mostSlabs);
        default -> claims.remove(random.nextInt(claims.size()));
      }
      Pool pool = reading.time(this::observe);
      Plan plan = change.time(() -> planner.planFor(pool, activity));
      assertThat(plan.allotments()).hasSize(claims.size());
    }
    whole.print(name + ": from nothing");
    change.print(name + ": one change");
    reading.print(name + ": reading the informers, before each plan");
  }

  private Pool observe() {
    var pool =
        new Pool(Stream.of(others, donors, claims).<HasMetadata>flatMap(List::stream).toList());
    activity.observe(pool, Instant.EPOCH);
    return pool;
  }

  /** Writes the plan on the donors, with every grant half full and in use. */
  private void fill(Plan plan) {
    for (MemoryDonor donor : donors) {
      List<Grant> grants = plan.grants().getOrDefault(donor.getMetadata().getName(), List.of());
      donor.setSpec(new DonorSpec(false, null, null, grants, List.of()));
      donor.setStatus(SimulatedDonors.statusOf(donor, donor.getStatus().lendable(), 1));
    }
  }

  private void addDonor(int number) {
    String name = "node" + number;
    others.add(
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
        metadata: {namespace: team, name: c%d, uid: %s, generation: 1, creationTimestamp: '%s'}
        spec: {size: %s, priority: %d}
        """
                .formatted(
                    number,
                    new UUID(random.nextLong(), number),
                    Instant.ofEpochSecond(number),
                    Sizes.ofSlabs(1 + random.nextInt(mostSlabs)),
                    1 + random.nextInt(8)),
            CacheClaim.class));
    others.add(
        yaml.unmarshal(
            """
        metadata: {namespace: team, name: c%d, labels: {memlend.dev/claim: c%1$d}}
        spec: {nodeName: node%d}
        status: {phase: Running}
        """
                .formatted(number, random.nextInt(DONORS)),
            Pod.class));
  }
}
