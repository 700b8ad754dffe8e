package dev.memlend.operator.pool;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheQuota;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.util.ArrayList;
import java.util.List;

/** Resources as the API server would return them. */
public final class Resources {
  public static final String CLAIM_UID = "00000000-0000-0000-0000-000000000001";

  private static final KubernetesSerialization YAML = new KubernetesSerialization();

  private Resources() {}

  /** {@code team/data}, with these fields in its spec. */
  public static CacheClaim claim(String spec) {
    return YAML.unmarshal(
        """
        metadata: {namespace: team, name: data, uid: %s, generation: 1, creationTimestamp: '2026-01-01T00:00:00Z'}
        spec: {priority: 4, mode: Shared, encryption: true, localCache: 32Mi, %s}
        """
            .formatted(CLAIM_UID, spec),
        CacheClaim.class);
  }

  /** A donor at generation 2 that grants {@code slabs} to the claim. */
  public static MemoryDonor donor(int node, String lendable, int slabs, int observedGeneration) {
    String grant =
        "{claim: team/data, uid: %s, slabs: %d, priority: 4}".formatted(CLAIM_UID, slabs);
    return YAML.unmarshal(
        """
        metadata: {name: node%d, generation: 2}
        spec: {grants: [%s]}
        status:
          observedGeneration: %d
          endpoint: 127.0.0.%d:7740
          lendable: %s
          usage: [{uid: %s, usedBytes: 1500000, hits: 3, misses: 1}]
          conditions: [{type: Ready, status: 'True'}]
        """
            .formatted(
                node, slabs == 0 ? "" : grant, observedGeneration, node, lendable, CLAIM_UID),
        MemoryDonor.class);
  }

  public static Pod agent(int node) {
    return YAML.unmarshal(
        """
        metadata: {name: agent%1$d}
        spec: {nodeName: node%1$d}
        status: {podIP: 127.0.0.%1$d, conditions: [{type: Ready, status: 'True'}]}
        """
            .formatted(node),
        Pod.class);
  }

  public static Node node(int node) {
    return YAML.unmarshal(
        "metadata: {name: node%1$d, uid: node%1$d, labels: {topology.kubernetes.io/zone: zone%1$d}}"
            .formatted(node),
        Node.class);
  }

  /** A pod of the claim. */
  public static Pod workload(String spec, String status) {
    return YAML.unmarshal(
        """
        metadata: {namespace: team, name: app, uid: app, labels: {memlend.dev/claim: data}}
        spec: {%s}
        status: {%s}
        """
            .formatted(spec, status),
        Pod.class);
  }

  public static CacheQuota quota(String spec) {
    return YAML.unmarshal(
        "metadata: {namespace: team, name: caps, uid: caps, generation: 1}\nspec: {" + spec + "}",
        CacheQuota.class);
  }

  /** With three nodes, each with a ready agent. */
  public static Pool pool(HasMetadata first, HasMetadata... others) {
    var all =
        new ArrayList<>(List.of(first, node(1), node(2), node(3), agent(1), agent(2), agent(3)));
    all.addAll(List.of(others));
    return new Pool(all);
  }
}
