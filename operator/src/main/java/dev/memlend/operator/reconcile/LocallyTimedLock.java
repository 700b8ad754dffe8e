package dev.memlend.operator.reconcile;

import io.fabric8.kubernetes.api.model.coordination.v1.Lease;
import io.fabric8.kubernetes.client.extended.leaderelection.resourcelock.LeaderElectionRecord;
import io.fabric8.kubernetes.client.extended.leaderelection.resourcelock.LeaseLock;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import org.jspecify.annotations.Nullable;

/**
 * A lease that runs from when this replica saw it change. The elector would otherwise compare the
 * holder's clock with its own: a holder an hour ahead would leave an hour with no leader, and one
 * that is behind would lose the lease while it still writes.
 */
final class LocallyTimedLock extends LeaseLock {
  private String seenVersion = "";
  private long seenNanos;

  LocallyTimedLock(String namespace, String name, String identity) {
    super(namespace, name, identity);
  }

  @Override
  protected synchronized @Nullable LeaderElectionRecord toRecord(Lease lease) {
    LeaderElectionRecord written = super.toRecord(lease);
    if (written == null) {
      return null;
    }
    if (!seenVersion.equals(lease.getMetadata().getResourceVersion())) {
      seenVersion = lease.getMetadata().getResourceVersion();
      seenNanos = System.nanoTime();
    }
    return new LeaderElectionRecord(
        written.getHolderIdentity(),
        written.getLeaseDuration(),
        written.getAcquireTime(),
        ZonedDateTime.now(ZoneOffset.UTC).minusNanos(System.nanoTime() - seenNanos),
        written.getLeaderTransitions());
  }
}
