package dev.memlend.operator.placement;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.operator.credentials.Credentials;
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
record Terms(
    Map<String, String> volumes,
    Set<String> singleWriters,
    Optional<Offer> offer,
    VerifyingKey issuer,
    VerifyingKey holder,
    Instant tokenExpiry) {
  private static final Duration TOKEN_LIFETIME = Duration.ofHours(24);

  /** A token thus has 16 hours left, at the least, for an operator that is down. */
  private static final Duration RENEWAL_PERIOD = Duration.ofHours(8);

  static Terms of(
      Caller caller, Optional<Offer> offer, VerifyingKey issuer, VerifyingKey holder, Instant now) {
    // Each pod's periods start at another time, so that they do not all renew at once.
    long intoPeriod =
        Math.floorMod(
            now.getEpochSecond() + caller.podUid().hashCode(), RENEWAL_PERIOD.toSeconds());
    Instant expiry = Instant.ofEpochSecond(now.getEpochSecond() - intoPeriod).plus(TOKEN_LIFETIME);
    Set<String> singleWriters =
        offer.filter(Offer::singleWriter).isPresent()
            ? caller.volumes().keySet()
            : caller.soleMounts();
    return new Terms(
        new TreeMap<>(caller.volumes()),
        new TreeSet<>(singleWriters),
        offer,
        issuer,
        holder,
        expiry);
  }

  String revision() {
    return UUID.nameUUIDFromBytes(toString().getBytes(UTF_8)).toString();
  }

  Placement toPlacement(Credentials credentials) {
    return new Placement(
        Placement.VERSION,
        revision(),
        volumes,
        offer.map(found -> claim(found, credentials)).orElse(null),
        offer.map(Offer::dataRevision).orElse(""),
        singleWriters);
  }

  private Placement.Claim claim(Offer found, Credentials credentials) {
    return new Placement.Claim(
        Token.issue(credentials.issuer(), found.claim(), holder, tokenExpiry),
        credentials.root().dataKey(found.claim()),
        found.mode(),
        found.encryption(),
        found.agents(),
        found.admission());
  }
}
