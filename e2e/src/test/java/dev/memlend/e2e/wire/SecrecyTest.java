package dev.memlend.e2e.wire;

import static dev.memlend.agent.WireClient.CLAIM;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.WireClient;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;
import java.io.IOException;
import java.time.Instant;
import java.util.Collections;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What someone learns who sees all that real clients and a real agent say to each other. */
@Timeout(300)
class SecrecyTest {
  /**
   * Format, salt and put count: the salt picks the key, and the count starts each block's nonce.
   */
  private static final int HEAD_BYTES = 25;

  @AutoClose final TestAgent agent = new TestAgent();
  @AutoClose Tap tap;

  @BeforeEach
  void startTapping() throws IOException {
    tap = new Tap(agent.endpoint());
  }

  @ParameterizedTest(name = "encryption {0}")
  @ValueSource(booleans = {true, false})
  void plaintextCrossesTheWireOnlyWithEncryptionOffAndTheKeyNever(boolean encryption) {
    try (var pod = new Tenant().join(tap.endpoint(), CLAIM, Instant.MAX, encryption)) {
      pod.warm(1);
    }

    assertThat(tap.everything().contains(Tenant.PLAINTEXT)).isEqualTo(!encryption);
    String key = new String(Tenant.ROOT.dataKey(CLAIM).toBytes(), ISO_8859_1);
    assertThat(tap.everything().contains(key)).isFalse();
  }

  @Test
  void noNonceIsUsedTwiceAcrossPodsRestartsRenewalsAndRejoins() throws Exception {
    var nextFile = new AtomicInteger();
    Callable<Void> life =
        () -> {
          for (int start = 0; start < 2; start++) {
            try (var pod = new Tenant()) {
              pod.join(tap.endpoint(), CLAIM, Instant.ofEpochSecond(2000), true)
                  .warm(nextFile.incrementAndGet());
              pod.join(tap.endpoint(), CLAIM, Instant.ofEpochSecond(3000), true)
                  .warm(nextFile.incrementAndGet());
              pod.cache.disconnect();
              pod.join(tap.endpoint(), CLAIM, Instant.ofEpochSecond(3000), true)
                  .warm(nextFile.incrementAndGet());
            }
          }
          return null;
        };
    try (var pods = Executors.newCachedThreadPool()) {
      for (var pod : pods.invokeAll(Collections.nCopies(3, life))) {
        pod.get();
      }
    }

    // Sending one encrypted page twice is harmless; encrypting two under one nonce is not.
    var putsByHead =
        tap.requests(Opcode.PUT).stream()
            .map(Tap.Frame::body)
            .collect(
                Collectors.groupingBy(
                    body -> body.slice(PageKey.BYTES, HEAD_BYTES), Collectors.toSet()));
    assertThat(putsByHead).hasSizeGreaterThanOrEqualTo(5 * nextFile.get());
    assertThat(putsByHead.values()).allMatch(puts -> puts.size() == 1, "one page for each nonce");
  }

  @Test
  void aRecordedHandshakeOpensNothing() throws IOException {
    try (var pod = new Tenant().join(tap.endpoint(), CLAIM, Instant.MAX, true)) {
      pod.warm(1);
    }
    var recorded = tap.requests(Opcode.AUTH).getFirst();
    byte[] auth = new byte[recorded.header().bodyLength()];
    recorded.body().get(auth);

    try (var watcher = new WireClient(agent.endpoint()).hello()) {
      assertThat(watcher.call(Opcode.AUTH, auth).status()).isEqualTo(Status.DENIED);
      watcher.assertClosedByAgent();
    }
  }
}
