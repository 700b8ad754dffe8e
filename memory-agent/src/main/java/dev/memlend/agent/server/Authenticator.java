package dev.memlend.agent.server;

import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Handshake;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.SigningKey;
import dev.memlend.protocol.Token;
import dev.memlend.protocol.VerifyingKey;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.time.InstantSource;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** Checks clients' tokens against the trusted issuers and the agent's name. Thread-safe. */
public final class Authenticator {
  private final @Nullable String agentName;
  private final InstantSource clock;
  private volatile List<VerifyingKey> issuers = List.of();

  /** With no name, it answers to any. It accepts no token until it has issuers. */
  public Authenticator(@Nullable String agentName, InstantSource clock) {
    this.agentName = agentName;
    this.clock = clock;
  }

  /** Open connections whose issuer is left out are denied at their next request. */
  public void setIssuers(List<VerifyingKey> keys) {
    issuers = List.copyOf(keys);
  }

  /** A connection's right to a claim. All connections of a client have one {@code client}. */
  record Authorization(
      ClaimId claim, Instant expiry, VerifyingKey issuer, int client, boolean isReadOnly) {}

  Authorization authenticate(ByteBuffer auth, byte[] challenge)
      throws MalformedException, DeniedException {
    var proven =
        Handshake.readAuth(auth, challenge)
            .orElseThrow(() -> new DeniedException("the proof is not from the token's holder"));
    if (agentName != null && !agentName.equals(proven.agentName())) {
      throw new DeniedException("the proof is for another agent; this is " + agentName);
    }
    var token = proven.token();
    var issuer =
        issuers.stream()
            .filter(token::isSignedBy)
            .findFirst()
            .orElseThrow(
                () ->
                    new DeniedException("the token is not signed by a key that this agent trusts"));
    var authorization =
        new Authorization(
            token.claim(), token.expiry(), issuer, token.holder().hashCode(), token.isReadOnly());
    check(authorization);
    return authorization;
  }

  void check(Authorization authorization) throws DeniedException {
    if (clock.millis() / 1000 >= authorization.expiry().getEpochSecond()) {
      throw new DeniedException("the token expired at " + authorization.expiry());
    }
    if (!issuers.contains(authorization.issuer())) {
      throw new DeniedException("the token's issuer is no longer trusted");
    }
  }

  /** A cold JVM takes longer over its first signatures than a client waits for them. */
  static void warmUp() {
    var key = SigningKey.generate();
    var authenticator = new Authenticator(null, InstantSource.system());
    authenticator.setIssuers(List.of(key.verifyingKey()));
    var token = Token.issue(key, new ClaimId(new UUID(0, 0)), key.verifyingKey(), Instant.MAX);
    byte[] challenge = new byte[Handshake.CHALLENGE_BYTES];
    byte[] auth = Handshake.auth(token, key, challenge, "");
    try {
      for (int round = 0; round < 10; round++) {
        authenticator.authenticate(ByteBuffer.wrap(auth), challenge);
      }
    } catch (MalformedException | DeniedException e) {
      throw new IllegalStateException("the agent refused its own token", e);
    }
  }
}
