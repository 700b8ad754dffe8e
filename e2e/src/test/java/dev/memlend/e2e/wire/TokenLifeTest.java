package dev.memlend.e2e.wire;

import static dev.memlend.agent.WireClient.CLAIM;
import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.WireClient;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Status;
import java.io.IOException;
import java.time.Instant;
import java.util.UUID;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** A token from its renewal to its claim's end, between a real client and a real agent. */
@Timeout(300)
class TokenLifeTest {
  private static final ClaimId OTHER = new ClaimId(new UUID(2, 2));
  private static final byte[] VALUE = WireClient.value(1, 1000);

  @AutoClose final TestAgent agent = new TestAgent();
  @AutoClose final Tenant pod = new Tenant();

  @Test
  void anExpiredTokenLeavesTheVolumeUntilANewOneComes() throws IOException {
    pod.join(agent.endpoint(), CLAIM, Instant.ofEpochSecond(2000), true).warm(1);

    agent.now.set(Instant.ofEpochSecond(2000));
    assertThat(pod.read(1)).isZero();

    pod.join(agent.endpoint(), CLAIM, Instant.ofEpochSecond(3000), true).warm(1);
  }

  @Test
  void aRenewedTokenOutlastsTheOldOne() throws IOException {
    pod.join(agent.endpoint(), CLAIM, Instant.ofEpochSecond(2000), true).warm(1);

    pod.join(agent.endpoint(), CLAIM, Instant.ofEpochSecond(3000), true);
    agent.now.set(Instant.ofEpochSecond(2000));

    eventually("a hit with the new token").until(() -> pod.read(1) == 1);
  }

  @Test
  void aTokenOpensOnlyItsOwnClaimsPages() throws IOException {
    agent.grant(CLAIM, OTHER);
    try (var owner = WireClient.signedIn(agent.endpoint(), CLAIM);
        var neighbour = WireClient.signedIn(agent.endpoint(), OTHER)) {
      assertThat(owner.put(1, VALUE)).isEqualTo(Status.OK);

      assertThat(neighbour.get(1).status()).isEqualTo(Status.MISS);
      assertThat(neighbour.put(1, WireClient.value(2, 1000))).isEqualTo(Status.OK);
      assertThat(owner.get(1).bytes()).isEqualTo(VALUE);
    }
  }

  @Test
  void aTokenDiesWithItsClaimOnAConnectionThatIsOpen() throws IOException {
    try (var holder = WireClient.signedIn(agent.endpoint(), CLAIM)) {
      assertThat(holder.put(1, VALUE)).isEqualTo(Status.OK);

      // The claim is deleted and made again, which gives it another UID.
      agent.grant(OTHER);

      assertThat(holder.get(1).status()).isEqualTo(Status.MISS);
      assertThat(holder.put(2, VALUE)).isEqualTo(Status.NO_ROOM);
    }
    try (var successor = WireClient.signedIn(agent.endpoint(), OTHER)) {
      assertThat(successor.get(1).status()).isEqualTo(Status.MISS);
    }
  }
}
