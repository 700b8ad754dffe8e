package dev.memlend.agent;

import static java.util.Comparator.comparing;

import dev.memlend.agent.store.tenancy.Usage;
import dev.memlend.crds.ClaimUsage;
import dev.memlend.crds.DonorStatus;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.Sizes;
import dev.memlend.protocol.Endpoint;
import io.fabric8.kubernetes.api.model.Condition;
import java.time.Instant;
import java.util.List;

/** The agent's state at one moment. */
record AgentSnapshot(Endpoint endpoint, Lender.Offer offer, long lentBytes, List<Usage> usage) {
  /** The status for a donor whose spec is in force. */
  DonorStatus toStatus(MemoryDonor donor, Instant now) {
    long generation = donor.getMetadata().getGeneration();
    List<Condition> earlier =
        donor.getStatus() == null ? List.of() : donor.getStatus().conditions();
    return new DonorStatus(
        generation,
        endpoint.toString(),
        Sizes.ofSlabs(offer.lendableBytes() / Sizes.SLAB_BYTES),
        Sizes.ofBytes(lentBytes),
        offer.reclaiming() ? DonorStatus.Pressure.RECLAIMING : DonorStatus.Pressure.NONE,
        usage.stream().map(AgentSnapshot::toStatus).sorted(comparing(ClaimUsage::uid)).toList(),
        List.of(readiness(donor).toCondition(earlier, generation, now)));
  }

  private static ClaimUsage toStatus(Usage of) {
    String uid = of.claim().toString();
    return new ClaimUsage(uid, of.usedBytes(), of.hits(), of.misses(), of.putBytes(), of.idle());
  }

  private Readiness readiness(MemoryDonor donor) {
    if (donor.getSpec().paused()) {
      return new Readiness(false, "Paused", "spec.paused is true");
    }
    String problem = offer.problem();
    return problem == null
        ? new Readiness(true, "Lending", "The agent lends what the node can spare")
        : new Readiness(false, "HeadroomUnknown", problem);
  }
}
