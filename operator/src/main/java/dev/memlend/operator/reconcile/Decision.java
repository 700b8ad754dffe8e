package dev.memlend.operator.reconcile;

import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.operator.allocation.Allotment;
import dev.memlend.operator.pool.LiveDonor;
import dev.memlend.operator.pool.Pool;
import java.time.Instant;
import java.util.List;

/** A plan and the pool that it was made for: all that a reconciler needs to know. */
record Decision(Pool pool, Plan plan, List<String> issuerKeys, Instant time) {
  boolean isWrittenOn(MemoryDonor donor) {
    return donor.getSpec().grants().equals(plan.grantsOn(donor.getMetadata().getName()))
        && donor.getSpec().issuerKeys().equals(issuerKeys);
  }

  /** A donor that is leaving keeps its grants until those that replace them are written. */
  boolean awaitsHandover(MemoryDonor donor) {
    return pool.liveDonor(donor.getMetadata().getName()).filter(LiveDonor::isLeaving).isPresent()
        && donor.getSpec().grants().stream().map(Grant::uid).anyMatch(this::lacksPlannedSlabs);
  }

  /** Leaving donors do not count, or two could wait for each other. */
  private boolean lacksPlannedSlabs(String claim) {
    Allotment planned = plan.allotments().get(claim);
    return planned != null
        && planned.parts().keySet().stream()
            .flatMap(name -> pool.liveDonor(name).stream())
            .anyMatch(
                donor ->
                    !donor.isLeaving()
                        && writtenSlabs(donor, claim) < planned.slabsOn(donor.name()));
  }

  private static int writtenSlabs(LiveDonor donor, String claim) {
    return donor.resource().getSpec().grants().stream()
        .filter(grant -> grant.uid().equals(claim))
        .mapToInt(Grant::slabs)
        .sum();
  }
}
