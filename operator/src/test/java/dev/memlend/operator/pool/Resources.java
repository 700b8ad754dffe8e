package dev.memlend.operator.pool;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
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

  /** With a ready agent on the first three nodes. */
  public static Pool pool(CacheClaim claim, MemoryDonor... donors) {
    return new Pool(
        List.of(claim), List.of(donors), List.of(agent(1), agent(2), agent(3)), List.of());
  }
}
