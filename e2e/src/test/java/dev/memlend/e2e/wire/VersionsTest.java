package dev.memlend.e2e.wire;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.WireClient;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.VerifyingKey;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.Signature;
import java.security.spec.EdECPrivateKeySpec;
import java.security.spec.NamedParameterSpec;
import java.time.Instant;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Sidecars outlive upgrades. The bytes here are version 1, and none comes from the protocol's own
 * classes: if this test has to change, running pods will lose their cache.
 */
@Timeout(300)
class VersionsTest {
  /** The first key of RFC 8032, section 7.1, serves as both issuer and holder. */
  private static final String SEED =
      "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60";

  private static final String PUBLIC_KEY =
      "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a";

  /** Version, claim, expiry, holder, and the issuer's signature. */
  private static final String TOKEN =
      "01 00000000000000010000000000000001 00000000000007d0 "
          + PUBLIC_KEY
          + " 815fe5c5b753079ab6b497c592d4d45f123fc90c5e80e2a98f7ff5f9bed402bb"
          + "a36d86e6ed80abd13f4cd7d21304cbee9bcf107090f5ce65f652c3fb2950af0d";

  private static final String AGENT_NAME = "6e6f64652d61";
  private static final String KEY = "00000000000000010000000000000002 0000000000000003";

  @AutoClose final TestAgent agent = new TestAgent();

  @ParameterizedTest(name = "a client whose newest version is {0}")
  @ValueSource(strings = {"0001", "7fff"})
  void thisAgentHoldsTheConversationOfVersion1(String newest) throws Exception {
    agent.authenticator.setIssuers(
        List.of(VerifyingKey.parse(Base64.getEncoder().encodeToString(bytes(PUBLIC_KEY)))));
    try (var socket = new Socket(agent.endpoint().host(), agent.endpoint().port())) {
      exchange(
          socket,
          "00000006 0001 0000 0000000000000001 4d4c4e44" + newest,
          "00000012 0001 0000 0000000000000001 0001");
      String challenge = HexFormat.of().formatHex(socket.getInputStream().readNBytes(16));
      exchange(
          socket,
          "000000bf 0002 0000 0000000000000002"
              + TOKEN
              + sign("4d4c4e44" + challenge + AGENT_NAME)
              + AGENT_NAME,
          "00000000 0002 0000 0000000000000002");
      exchange(
          socket,
          "0000001d 0005 0000 0000000000000003" + KEY + "a1a2a3a4a5",
          "00000000 0005 0000 0000000000000003");
      exchange(
          socket,
          "00000024 0003 0000 0000000000000004" + KEY + "00000001 00000003 00000009",
          "00000003 0003 0000 0000000000000004 a1 a4a5");
      exchange(
          socket,
          "00000024 0004 0000 0000000000000005" + KEY + "00000000 00000000 00000005",
          "00000005 0004 0000 0000000000000005 a1a2a3a4a5");
      exchange(
          socket,
          "00000024 0003 0000 0000000000000006" + KEY + "00000000 00000000 00000005",
          "00000000 0003 0001 0000000000000006");
    }
  }

  @ParameterizedTest(name = "an agent that says {0}")
  @ValueSource(
      strings = {
        // UNSUPPORTED, with the reason "old".
        "00000003 0001 0004 %s 6f6c64",
        // OK, but in a version that the client does not know.
        "00000012 0001 0000 %s 7fff 00000000000000000000000000000000"
      })
  void anAgentThatHasDroppedThisVersionLeavesTheVolume(String reply) throws Exception {
    try (var later = new ServerSocket(0, 8, InetAddress.ofLiteral("127.0.0.1"));
        var pod = new Tenant()) {
      pod.join(
          new Endpoint("127.0.0.1", later.getLocalPort()), WireClient.CLAIM, Instant.MAX, true);
      try (var socket = later.accept()) {
        var in = new DataInputStream(socket.getInputStream());
        int length = in.readInt();
        in.skipNBytes(4);
        String id = HexFormat.of().toHexDigits(in.readLong());
        in.skipNBytes(length);
        socket.getOutputStream().write(bytes(reply.formatted(id)));

        assertThat(in.read()).as("what the client says next").isEqualTo(-1);
      }
      eventually("the failure to be counted").until(() -> pod.agentFailures() > 0);
      assertThat(pod.read(1)).isZero();
    }
  }

  private static void exchange(Socket socket, String request, String reply) throws IOException {
    socket.setSoTimeout(60_000);
    socket.getOutputStream().write(bytes(request));
    assertThat(socket.getInputStream().readNBytes(bytes(reply).length))
        .inHexadecimal()
        .isEqualTo(bytes(reply));
  }

  private static String sign(String statement) throws GeneralSecurityException {
    var signer = Signature.getInstance("Ed25519");
    signer.initSign(
        KeyFactory.getInstance("Ed25519")
            .generatePrivate(new EdECPrivateKeySpec(NamedParameterSpec.ED25519, bytes(SEED))));
    signer.update(bytes(statement));
    return HexFormat.of().formatHex(signer.sign());
  }

  private static byte[] bytes(String hex) {
    return HexFormat.of().parseHex(hex.replace(" ", ""));
  }
}
