package dev.memlend.e2e.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.WireClient;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Handshake;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.PlacementRequest;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import dev.memlend.protocol.Token;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Map;

/**
 * Parses any bytes as a token, as an AUTH and as the documents that carry tokens. The only failure
 * allowed is {@link MalformedException}, and nothing but the genuine bytes may verify.
 */
public final class TokenTarget {
  private static final SigningKey HOLDER =
      Secret.fromMaterial("holder".getBytes(UTF_8)).issuerKey();
  private static final Token TOKEN =
      Token.issue(
          WireClient.ISSUER, WireClient.CLAIM, HOLDER.verifyingKey(), Instant.ofEpochSecond(2000));
  private static final byte[] CHALLENGE = new byte[Handshake.CHALLENGE_BYTES];
  static final byte[] AUTH = Handshake.auth(TOKEN, HOLDER, CHALLENGE, WireClient.NODE);

  private interface Parse {
    void run() throws MalformedException;
  }

  private TokenTarget() {}

  static List<byte[]> seeds() {
    var claim =
        new Placement.Claim(
                TOKEN,
                Secret.fromMaterial(CHALLENGE),
                Placement.Mode.SHARED,
                true,
                List.of(new Placement.Agent("node", new Endpoint("127.0.0.1", 7740), 1)))
            .withBypass(Placement.Bypass.NEVER);
    return List.of(
        TOKEN.toBytes(),
        AUTH,
        new Placement(1, "revision", Map.of("data", "pv:1"), claim).toJson(),
        new PlacementRequest(HOLDER.verifyingKey(), "revision").toJson());
  }

  public static void fuzzerTestOneInput(byte[] input) {
    unlessMalformed(
        () -> {
          var token = Token.fromBytes(input);
          assertThat(token.toString()).contains(token.claim() + " until " + token.expiry());
          assertThat(token.isSignedBy(WireClient.ISSUER.verifyingKey()))
              .isEqualTo(token.equals(TOKEN));
        });
    unlessMalformed(
        () ->
            assertThat(
                    Handshake.readAuth(ByteBuffer.wrap(input), CHALLENGE)
                        .filter(
                            proven -> proven.token().isSignedBy(WireClient.ISSUER.verifyingKey()))
                        .isPresent())
                .isEqualTo(Arrays.equals(input, AUTH)));
    unlessMalformed(
        () -> assertThat(Placement.fromJson(input).version()).isEqualTo(Placement.VERSION));
    unlessMalformed(() -> assertThat(PlacementRequest.fromJson(input).holder()).isNotNull());
  }

  private static void unlessMalformed(Parse parse) {
    try {
      parse.run();
    } catch (MalformedException e) {
      assertThat(e).message().isNotBlank();
    }
  }
}
