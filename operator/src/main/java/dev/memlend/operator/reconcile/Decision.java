package dev.memlend.operator.reconcile;

import dev.memlend.crds.MemoryDonor;
import dev.memlend.operator.pool.Pool;
import java.time.Instant;
import java.util.List;

/** A plan and the pool that it was made for: all that a reconciler needs to know. */
record Decision(Pool pool, Plan plan, List<String> issuerKeys, Instant time) {
  boolean isWrittenOn(MemoryDonor donor) {
    return donor.getSpec().grants().equals(plan.grantsOn(donor.getMetadata().getName()))
        && donor.getSpec().issuerKeys().equals(issuerKeys);
  }
}
