package dev.memlend.e2e.wire;

import static dev.memlend.agent.WireClient.CLAIM;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.WireClient;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.Status;
import dev.memlend.protocol.Token;
import dev.memlend.protocol.ValueRange;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A guest holds a dataset's key, so only a real agent's refusals keep it from changing pages. */
@Timeout(300)
class GuestTest {
  private static final Secret KEY = Tenant.ROOT.datasetKey(CLAIM, "weights");
  private static final Token READ_ONLY =
      Token.issueReadOnly(WireClient.ISSUER, CLAIM, WireClient.HOLDER.verifyingKey(), Instant.MAX);

  @AutoClose final TestAgent agent = new TestAgent();

  @Test
  void aGuestReadsWhatTheOwnerCachedAndSendsNothingOfItsOwn() throws IOException {
    try (var tap = new Tap(agent.endpoint());
        var owner =
            new Tenant().join(agent.endpoint(), WireClient.token(CLAIM, Instant.MAX), KEY, true)) {
      owner.warm(1);
      try (var guest = new Tenant().join(tap.endpoint(), READ_ONLY, KEY, true)) {
        guest.warm(1);
        assertThat(guest.read(2)).isZero();
        assertThat(guest.agentFailures()).isZero();
      }
      assertThat(tap.requests(Opcode.PUT)).isEmpty();
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {Opcode.PUT, Opcode.TAKE})
  void aGuestCannotReplaceOrRemoveAPage(int opcode) throws IOException {
    byte[] page = WireClient.value(1, 5000);
    try (var owner = WireClient.signedIn(agent.endpoint(), CLAIM);
        var guest = guest()) {
      owner.putUntilStored(0, page);
      byte[] body =
          opcode == Opcode.PUT
              ? WireClient.body(WireClient.key(0), WireClient.value(2, 5000))
              : WireClient.body(WireClient.whole(0));

      assertThat(guest.call(opcode, body).status()).isEqualTo(Status.DENIED);
      assertThat(owner.get(0).bytes()).isEqualTo(page);
    }
  }

  @Test
  void aGuestsMissNeitherLeasesNorAdmitsAPage() throws IOException {
    try (var owner = WireClient.signedIn(agent.endpoint(), CLAIM);
        var guest = guest()) {
      assertThat(miss(guest, Hint.SECOND_READ | Hint.WILL_FILL)).isEqualTo(Status.MISS);
      assertThat(miss(owner, Hint.SECOND_READ | Hint.WILL_FILL)).isEqualTo(Status.FIRST_MISS);
    }
  }

  @Test
  void aGuestCannotMakeItsTokenAnOwners() throws IOException {
    byte[] edited = READ_ONLY.toBytes();
    edited[0] = WireClient.token(CLAIM, Instant.MAX).toBytes()[0];
    try (var guest = new WireClient(agent.endpoint()).hello()) {
      assertThat(guest.auth(Token.fromBytes(edited), WireClient.NODE).status())
          .isEqualTo(Status.DENIED);
    }
  }

  private WireClient guest() throws IOException {
    var guest = new WireClient(agent.endpoint()).hello();
    assertThat(guest.auth(READ_ONLY, WireClient.NODE).status()).isEqualTo(Status.OK);
    return guest;
  }

  private static int miss(WireClient client, int hints) throws IOException {
    var frame = ByteBuffer.allocate(FrameHeader.BYTES + ValueRange.BYTES);
    new FrameHeader(ValueRange.BYTES, Opcode.GET, hints, 1).write(frame);
    WireClient.whole(0).write(frame);
    client.send(frame.array());
    return client.receive().status();
  }
}
