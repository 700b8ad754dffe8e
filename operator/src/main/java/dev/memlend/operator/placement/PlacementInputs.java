package dev.memlend.operator.placement;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.operator.credentials.OperatorSecret;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Token;
import dev.memlend.protocol.VerifyingKey;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.UUID;

/**
 * Everything that decides one pod's placement. Replicas that know the same give the same revision,
 * so a sidecar may poll any of them.
 */
record PlacementInputs(
    Map<String, String> volumes,
    Set<String> singleWriters,
    Optional<ClaimPlacement> claimPlacement,
    VerifyingKey issuer,
    VerifyingKey holder,
    Instant tokenExpiry) {
  private static final Duration TOKEN_LIFETIME = Duration.ofHours(24);

  /** A token thus has 16 hours left, at the least, for an operator that is down. */
  private static final Duration RENEWAL_PERIOD = Duration.ofHours(8);

  static PlacementInputs of(
      Caller caller,
      Optional<ClaimPlacement> claimPlacement,
      VerifyingKey issuer,
      VerifyingKey holder,
      Instant now) {
    // Each pod's periods start at another time, so that they do not all renew at once.
    long intoPeriod =
        Math.floorMod(
            now.getEpochSecond() + caller.podUid().hashCode(), RENEWAL_PERIOD.toSeconds());
    Instant expiry = Instant.ofEpochSecond(now.getEpochSecond() - intoPeriod).plus(TOKEN_LIFETIME);
    Set<String> singleWriters =
        claimPlacement.filter(ClaimPlacement::singleWriter).isPresent()
            ? caller.volumes().keySet()
            : caller.soleMounts();
    return new PlacementInputs(
        new TreeMap<>(caller.volumes()),
        new TreeSet<>(singleWriters),
        claimPlacement,
        issuer,
        holder,
        expiry);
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
        claimPlacement.map(found -> found.metadataTtl().seconds()).orElse(0L));
  }

  private Placement.Claim claim(ClaimPlacement found, OperatorSecret secret) {
    return new Placement.Claim(
        Token.issue(secret.issuer(), found.claim(), holder, tokenExpiry),
        secret.root().dataKey(found.claim()),
        found.mode(),
        found.encryption(),
        found.agents(),
        found.admission(),
        found.bypass(),
        found.paced());
  }
}
