package dev.memlend.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.Token;
import dev.memlend.protocol.VerifyingKey;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.UUID;

/** Stands in for the placement service where there is no Kubernetes. */
public final class StandaloneClaim {
  /** Whoever has the root secret can issue tokens, so an expiry would protect nothing. */
  private static final Duration LIFETIME = Duration.ofDays(100 * 365);

  private StandaloneClaim() {}

  /** The claim of all who have this secret and volume name. An agent's name is its HOST:PORT. */
  public static Placement.Claim of(
      Secret root,
      String volume,
      List<Endpoint> agents,
      Placement.Mode mode,
      boolean encryption,
      VerifyingKey holder) {
    // Clients that encode differently would reject and overwrite each other's pages for ever.
    String purpose = encryption ? "encrypted claim" : "plain claim";
    var hash = ByteBuffer.wrap(root.derive(purpose, volume.getBytes(UTF_8)).toBytes());
    var id = new ClaimId(new UUID(hash.getLong(), hash.getLong()));
    return new Placement.Claim(
        Token.issue(root.issuerKey(), id, holder, Instant.now().plus(LIFETIME)),
        root.dataKey(id),
        mode,
        encryption,
        agents.stream().distinct().map(at -> new Placement.Agent(at.toString(), at, 1)).toList());
  }
}
