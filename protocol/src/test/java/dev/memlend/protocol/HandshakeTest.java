package dev.memlend.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class HandshakeTest {
  private static final HexFormat HEX = HexFormat.of();
  private static final ClaimId CLAIM = ClaimId.parse("00112233-4455-6677-8899-aabbccddeeff");
  private static final byte[] CHALLENGE = HEX.parseHex("000102030405060708090a0b0c0d0e0f");

  private final SigningKey issuer = Secret.fromMaterial("root".getBytes(UTF_8)).issuerKey();
  private final SigningKey holder = SigningKey.generate();
  private final Token token =
      Token.issue(issuer, CLAIM, holder.verifyingKey(), Instant.ofEpochSecond(0x70000000));

  @Test
  void aSeedGivesTheKeyOfRfc8032() {
    var key =
        SigningKey.fromSeed(
            HEX.parseHex("9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60"));
    assertThat(key.verifyingKey())
        .isEqualTo(
            new VerifyingKey(
                HEX.parseHex("d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a")));
  }

  @Test
  void theOpeningIsTheseBytes() throws Exception {
    assertThat(HEX.formatHex(Handshake.hello())).isEqualTo("4d4c4e44" + "0001");
    assertThat(Handshake.readHello(ByteBuffer.wrap(Handshake.hello()))).isEqualTo(1);
    assertThat(HEX.formatHex(Handshake.helloReply(CHALLENGE)))
        .isEqualTo("0001" + HEX.formatHex(CHALLENGE));
    assertThat(Handshake.readHelloReply(ByteBuffer.wrap(Handshake.helloReply(CHALLENGE))))
        .isEqualTo(CHALLENGE);
    assertThat(HEX.formatHex(token.toBytes()))
        .startsWith("01" + "00112233445566778899aabbccddeeff" + "0000000070000000")
        .hasSize(242);
  }

  @Test
  void theHolderProvesItself() throws Exception {
    var auth = ByteBuffer.wrap(Handshake.auth(token, holder, CHALLENGE, "node1"));
    assertThat(Handshake.readAuth(auth, CHALLENGE)).contains(new Handshake.Proven(token, "node1"));
    assertThat(token.claim()).isEqualTo(CLAIM);
    assertThat(token.isSignedBy(issuer.verifyingKey())).isTrue();
    assertThat(token.isSignedBy(holder.verifyingKey())).isFalse();
  }

  @Test
  void whatWasSeenOnTheWireOpensNothing() throws Exception {
    byte[] recorded = Handshake.auth(token, holder, CHALLENGE, "node1");
    assertThat(Handshake.readAuth(ByteBuffer.wrap(recorded), new byte[16])).isEmpty();

    recorded[recorded.length - 1] = '2';
    assertThat(Handshake.readAuth(ByteBuffer.wrap(recorded), CHALLENGE)).isEmpty();

    byte[] borrowed = Handshake.auth(token, SigningKey.generate(), CHALLENGE, "node1");
    assertThat(Handshake.readAuth(ByteBuffer.wrap(borrowed), CHALLENGE)).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 24, 25, 57, 120})
  void anAlteredTokenLosesItsSignature(int offset) throws Exception {
    byte[] bytes = token.toBytes();
    bytes[offset] ^= 1;
    assertThat(Token.fromBytes(bytes).isSignedBy(issuer.verifyingKey())).isFalse();
  }
}
