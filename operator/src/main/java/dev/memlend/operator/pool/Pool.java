package dev.memlend.operator.pool;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheQuota;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** The cluster at one moment. Nothing in it is changed afterwards, so any thread may read it. */
public final class Pool {
  private final List<HasMetadata> resources;
  private final DonorIndex donors;
  private final ClaimIndex claims;
  private final List<CacheQuota> quotas;
  private final long lendableSlabs;

  /** Takes claims, quotas, donors, nodes and pods. A pod without a claim's label is an agent. */
  public Pool(List<? extends HasMetadata> resources) {
    this(
        List.copyOf(resources),
        ResourceDiff.between(List.of(), List.copyOf(resources)),
        new DonorIndex(),
        new ClaimIndex(),
        List.of());
  }

  private Pool(
      List<HasMetadata> resources,
      ResourceDiff changes,
      DonorIndex oldDonors,
      ClaimIndex oldClaims,
      List<CacheQuota> oldQuotas) {
    this.resources = resources;
    donors = new DonorIndex(oldDonors, changes);
    claims = new ClaimIndex(oldClaims, changes, donors);
    quotas =
        Stream.concat(
                oldQuotas.stream().filter(quota -> !changes.removed().contains(quota)),
                changes.added(CacheQuota.class))
            .sorted(Comparator.comparing(Pool::nameOf))
            .toList();
    lendableSlabs = donors.live.values().stream().mapToLong(LiveDonor::capacitySlabs).sum();
  }

  /**
   * The same as a new pool of these resources, but far cheaper when most are the very objects that
   * this one has. None of those may have been edited in place.
   */
  public Pool next(List<? extends HasMetadata> latest) {
    List<HasMetadata> copy = List.copyOf(latest);
    ResourceDiff changes = ResourceDiff.between(resources, copy);
    return changes.added().isEmpty() && changes.removed().isEmpty()
        ? this
        : new Pool(copy, changes, donors, claims, quotas);
  }

  /** The claim as {@code namespace/name}. */
  public static String keyOf(CacheClaim claim) {
    return key(claim.getMetadata().getNamespace(), nameOf(claim));
  }

  static String key(String namespace, String name) {
    return namespace + "/" + name;
  }

  static String nameOf(HasMetadata resource) {
    return resource.getMetadata().getName();
  }

  public Collection<CacheClaim> claims() {
    return Collections.unmodifiableCollection(claims.resources.values());
  }

  public Optional<CacheClaim> claim(String namespace, String name) {
    return Optional.ofNullable(claims.resources.get(key(namespace, name)));
  }

  /** The same claims as {@link #claims}, by UID. */
  public Map<String, LiveClaim> liveClaims() {
    return Collections.unmodifiableMap(claims.live);
  }

  public List<CacheQuota> quotas() {
    return quotas;
  }

  public Map<String, MemoryDonor> donors() {
    return Collections.unmodifiableMap(donors.resources);
  }

  /** In the order of their names. */
  public Collection<LiveDonor> liveDonors() {
    return Collections.unmodifiableCollection(donors.live.values());
  }

  public Optional<LiveDonor> liveDonor(String name) {
    return Optional.ofNullable(donors.live.get(name));
  }

  /** In the order of the donors' names. */
  public List<Holding> holdingsOf(CacheClaim claim) {
    return donors.holdings.get(claim.getMetadata().getUid());
  }

  public long lendableSlabs() {
    return lendableSlabs;
  }

  public long grantedSlabs() {
    return donors.holdings.all().mapToLong(Holding::slabs).sum();
  }

  public List<Pod> agentsWithoutDonor() {
    return donors.agentsWithoutDonor.values().stream().flatMap(List::stream).toList();
  }

  /** The pods with a claim's label that have not finished. */
  public List<Pod> workloads() {
    return claims.workloads.all().toList();
  }
}
