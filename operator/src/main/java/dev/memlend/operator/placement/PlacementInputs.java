package dev.memlend.operator.placement;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.operator.credentials.OperatorSecret;
import dev.memlend.operator.pool.Pool;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Token;
import dev.memlend.protocol.VerifyingKey;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.UUID;

/**
 * Everything that decides one cache's placement. Replicas that know the same give the same
 * revision, so a sidecar may poll any of them.
 */
record PlacementInputs(
    Map<String, String> volumes,
    Set<String> singleWriters,
    Optional<ClaimPlacement> claimPlacement,
    Optional<String> dataset,
    boolean isGuest,
    String refusal,
    VerifyingKey issuer,
    VerifyingKey holder,
    Instant tokenExpiry) {

  private static final Duration TOKEN_LIFETIME = Duration.ofHours(24);

  /** A namespace that is withdrawn can read for no longer than this. */
  private static final Duration GUEST_TOKEN_LIFETIME = Duration.ofMinutes(15);

  /** A token thus has two thirds of its life left, at the least, for an operator that is down. */
  private static final int RENEWALS_PER_LIFETIME = 3;

  static PlacementInputs of(
      CacheScope scope, Pool pool, VerifyingKey issuer, VerifyingKey holder, Instant now) {
    Duration lifetime = scope.isGuest() ? GUEST_TOKEN_LIFETIME : TOKEN_LIFETIME;
    // Each pod's periods start at another time, so that they do not all renew at once.
    long intoPeriod =
        Math.floorMod(
            now.getEpochSecond() + scope.caller().podUid().hashCode(),
            lifetime.toSeconds() / RENEWALS_PER_LIFETIME);
    var claimPlacement = scope.placementIn(pool);
    var volumes = scope.identities();
    var singleWriters = new TreeSet<>(volumes.keySet());
    if (claimPlacement.filter(ClaimPlacement::singleWriter).isEmpty()) {
      singleWriters.retainAll(scope.caller().soleMounts());
    }
    return new PlacementInputs(
        volumes,
        singleWriters,
        claimPlacement,
        scope.dataset(),
        scope.isGuest(),
        claimPlacement.isEmpty() ? scope.refusal() : "",
        issuer,
        holder,
        Instant.ofEpochSecond(now.getEpochSecond() - intoPeriod).plus(lifetime));
  }

  String revision() {
    return UUID.nameUUIDFromBytes(toString().getBytes(UTF_8)).toString();
  }

  Placement toPlacement(OperatorSecret secret) {
    return new Placement(
        Placement.VERSION,
        revision(),
        volumes,
        claimPlacement.map(found -> claim(found, secret)).orElse(null),
        claimPlacement.map(ClaimPlacement::dataRevision).orElse(""),
        singleWriters,
        claimPlacement.map(found -> found.metadataTtl().seconds()).orElse(0L),
        refusal);
  }

  private Placement.Claim claim(ClaimPlacement found, OperatorSecret secret) {
    var id = found.claim();
    return new Placement.Claim(
        isGuest
            ? Token.issueReadOnly(secret.issuer(), id, holder, tokenExpiry)
            : Token.issue(secret.issuer(), id, holder, tokenExpiry),
        dataset
            .map(name -> secret.root().datasetKey(id, name))
            .orElseGet(() -> secret.root().dataKey(id)),
        found.mode(),
        found.encryption(),
        found.agents(),
        found.admission(),
        found.bypass(),
        found.paced());
  }
}
