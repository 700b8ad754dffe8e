package dev.memlend.operator.pool;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheQuota;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.Collection;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The cluster at one moment. Nothing in it is changed afterwards, so any thread may read it. */
public final class Pool {
  private final List<HasMetadata> resources;
  private final DonorIndex donors;
  private final ClaimIndex claims;
  private final List<CacheQuota> quotas;
  private final List<CacheWarmup> warmups;
  private final long lendableSlabs;

  /**
   * Takes claims, quotas, warm-ups, donors, nodes and pods. A pod without a claim's label is an
   * agent.
   */
  public Pool(List<? extends HasMetadata> resources) {
    this(
        List.copyOf(resources),
        ResourceDiff.between(List.of(), List.copyOf(resources)),
        new DonorIndex(),
        new ClaimIndex(),
        List.of(),
        List.of());
  }

  private Pool(
      List<HasMetadata> resources,
      ResourceDiff changes,
      DonorIndex oldDonors,
      ClaimIndex oldClaims,
      List<CacheQuota> oldQuotas,
      List<CacheWarmup> oldWarmups) {
    this.resources = resources;
    donors = new DonorIndex(oldDonors, changes);
    claims = new ClaimIndex(oldClaims, changes, donors);
    quotas = changes.appliedTo(oldQuotas, CacheQuota.class);
    warmups = changes.appliedTo(oldWarmups, CacheWarmup.class);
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
        : new Pool(copy, changes, donors, claims, quotas, warmups);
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

  /** Empty also if pods of that namespace may not use it. */
  public Optional<CacheClaim> claimOpenTo(String podsNamespace, ClaimRef ref) {
    return claim(ref.namespace(), ref.name())
        .filter(claim -> ClaimRef.isOpenTo(podsNamespace, claim));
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

  public List<Pod> agentsOn(String node) {
    return donors.agents.get(node);
  }

  public List<Pod> agentsWithoutDonor() {
    return donors.agentsWithoutDonor.values().stream().flatMap(List::stream).toList();
  }

  /** The pods with a claim's label that have not finished. */
  public List<Pod> workloads() {
    var seen = Collections.newSetFromMap(new IdentityHashMap<Pod, Boolean>());
    return claims.workloads.all().filter(seen::add).toList();
  }

  /** Those of the {@link #workloads} that use the claim. */
  public List<Pod> podsOf(CacheClaim claim) {
    return claims.podsOf(claim).toList();
  }

  public List<CacheWarmup> warmups() {
    return warmups;
  }
}
