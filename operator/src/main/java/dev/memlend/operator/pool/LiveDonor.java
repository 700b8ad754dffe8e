package dev.memlend.operator.pool;

import dev.memlend.crds.DonorSpec;
import dev.memlend.crds.DonorStatus;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.protocol.Endpoint;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.Optional;

/**
 * A donor whose agent runs and has reported.
 *
 * @param zone empty if its node has none
 * @param isLeaving its node is cordoned, or an autoscaler is about to remove it
 */
public record LiveDonor(
    String name,
    MemoryDonor resource,
    Endpoint endpoint,
    int capacitySlabs,
    String zone,
    boolean isLeaving) {
  /** Empty unless the report comes from this ready pod, and not from one that it replaced. */
  static Optional<LiveDonor> of(MemoryDonor donor, Pod agent, NodeInfo info) {
    if (donor.getStatus() == null || agent.isMarkedForDeletion() || !PodQueries.isReady(agent)) {
      return Optional.empty();
    }
    try {
      return Optional.of(Endpoint.parse(donor.getStatus().endpoint()))
          .filter(endpoint -> endpoint.host().equals(agent.getStatus().getPodIP()))
          .map(
              endpoint ->
                  new LiveDonor(
                      Pool.nameOf(donor),
                      donor,
                      endpoint,
                      capacityOf(donor),
                      info.zone(),
                      info.isLeaving()));
    } catch (IllegalArgumentException _) {
      return Optional.empty();
    }
  }

  /** The administrator's limits hold at once, without waiting for the agent to confirm them. */
  private static int capacityOf(MemoryDonor resource) {
    DonorSpec spec = resource.getSpec();
    if (spec.paused() || !Readiness.isTrueIn(resource.getStatus().conditions())) {
      return 0;
    }
    long bytes = Sizes.bytes(resource.getStatus().lendable());
    if (spec.maxLend() != null) {
      bytes = Math.min(bytes, Sizes.bytes(spec.maxLend()));
    }
    return Math.toIntExact(bytes / Sizes.SLAB_BYTES);
  }

  public NodeFigures.State state() {
    DonorStatus status = resource.getStatus();
    if (resource.getSpec().paused()) {
      return NodeFigures.State.PAUSED;
    }
    if (status.pressure() == DonorStatus.Pressure.RECLAIMING) {
      return NodeFigures.State.RECLAIMING;
    }
    return Readiness.isTrueIn(status.conditions())
        ? NodeFigures.State.LENDING
        : NodeFigures.State.DOWN;
  }

  public boolean enforcesItsSpec() {
    return resource.getStatus().observedGeneration() >= resource.getMetadata().getGeneration();
  }
}
