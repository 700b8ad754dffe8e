package dev.memlend.operator.pool;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Edits a cluster at random, and compares each pool with one that is made from nothing. */
class PoolPropertiesTest {
  private final Map<String, HasMetadata> cluster = new TreeMap<>();

  @ParameterizedTest(name = "seed {0}")
  @ValueSource(ints = {1, 2, 3})
  void aPoolDoesNotDependOnThoseBeforeItAndLeavesThemAsTheyWere(int seed) {
    var random = new Random(seed);
    var pool = new Pool(List.of());
    int stepsWithHoldings = 0;
    for (int step = 0; step < 300; step++) {
      for (int edits = random.nextInt(4); edits > 0; edits--) {
        edit(random);
      }
      Pool old = pool;
      var oldContents = contentsOf(old);

      var listed = new ArrayList<>(cluster.values());
      if (step % 4 == 0) {
        Collections.shuffle(listed, random);
      }

      pool = old.next(listed);

      assertThat(contentsOf(pool)).isEqualTo(contentsOf(new Pool(List.copyOf(cluster.values()))));
      assertThat(contentsOf(old)).isEqualTo(oldContents);
      stepsWithHoldings += pool.grantedSlabs() > 0 ? 1 : 0;
    }
    assertThat(stepsWithHoldings).isGreaterThan(100);
  }

  private void edit(Random random) {
    int node = 1 + random.nextInt(3);
    HasMetadata resource =
        switch (random.nextInt(6)) {
          case 0 -> node(node, random);
          case 1 -> agent(node, random);
          case 2 -> Resources.donor(node, random.nextInt(3) + "Gi", random.nextInt(4), 2);
          case 3 -> claim(random);
          case 4 -> workload(node, random);
          default -> Resources.quota("maxPriority: " + node);
        };
    String key = resource.getKind() + "/" + Pool.nameOf(resource);
    if (random.nextInt(6) == 0) {
      cluster.remove(key);
    } else {
      cluster.put(key, resource);
    }
  }

  private static Node node(int number, Random random) {
    return Resources.node(number)
        .edit()
        .editMetadata()
        .addToLabels(NodeInfo.ZONE_LABEL, "zone" + random.nextInt(3))
        .endMetadata()
        .withNewSpec()
        .withUnschedulable(random.nextBoolean())
        .endSpec()
        .build();
  }

  private static Pod agent(int node, Random random) {
    Pod agent = Resources.agent(node);
    agent.getMetadata().setName("agent" + node + "-" + random.nextInt(2));
    agent
        .getStatus()
        .getConditions()
        .getFirst()
        .setStatus(random.nextInt(3) == 0 ? "False" : "True");
    return agent;
  }

  private static CacheClaim claim(Random random) {
    CacheClaim claim = Resources.claim("size: " + (1 + random.nextInt(3)) + "Gi");
    switch (random.nextInt(6)) {
      case 0 -> claim.getMetadata().setUid("made again");
      case 1 -> claim.getMetadata().setDeletionTimestamp("2026-01-01T00:00:00Z");
      default -> {}
    }
    return claim;
  }

  private static Pod workload(int node, Random random) {
    Pod pod =
        Resources.workload(
            node == 3 ? "" : "nodeName: node" + node,
            random.nextInt(4) == 0 ? "phase: Failed" : "phase: Running");
    pod.getMetadata().setName("app" + random.nextInt(3));
    pod.getMetadata().setLabels(Map.of(Api.CLAIM_LABEL, random.nextInt(4) == 0 ? "other" : "data"));
    return pod;
  }

  private static List<Object> contentsOf(Pool pool) {
    return List.of(
        Set.copyOf(pool.claims()),
        Map.copyOf(pool.liveClaims()),
        pool.claims().stream().map(pool::holdingsOf).map(List::copyOf).toList(),
        Set.copyOf(pool.quotas()),
        Map.copyOf(pool.donors()),
        List.copyOf(pool.liveDonors()),
        Set.copyOf(pool.agentsWithoutDonor()),
        Set.copyOf(pool.workloads()),
        pool.lendableSlabs(),
        pool.grantedSlabs());
  }
}
