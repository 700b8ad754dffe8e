package dev.memlend.agent.server;

import static dev.memlend.agent.WireClient.CLAIM;
import static dev.memlend.agent.WireClient.NODE;
import static dev.memlend.agent.WireClient.body;
import static dev.memlend.agent.WireClient.frame;
import static dev.memlend.agent.WireClient.key;
import static dev.memlend.agent.WireClient.token;
import static dev.memlend.agent.WireClient.value;
import static dev.memlend.agent.WireClient.whole;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.memlend.agent.WireClient;
import dev.memlend.agent.store.PageStore;
import dev.memlend.agent.store.tenancy.ClaimGrant;
import dev.memlend.agent.store.tenancy.Grants;
import dev.memlend.protocol.BulkMiss;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.SigningKey;
import dev.memlend.protocol.Status;
import dev.memlend.protocol.Token;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(180)
class PageServerTest {
  private static final Duration LONG = Duration.ofMinutes(5);
  private static final Duration SHORT = Duration.ofMillis(200);
  private static final byte[] LONGEST = value(1, FrameHeader.MAX_VALUE_BYTES);

  private final SimpleMeterRegistry registry = new SimpleMeterRegistry();
  private final AtomicReference<Instant> now = new AtomicReference<>(Instant.ofEpochSecond(1000));
  private final AtomicReference<Error> clockError = new AtomicReference<>();
  private final Authenticator authenticator = new Authenticator(NODE, this::readClock);
  private final List<WireClient> clients = new ArrayList<>();
  private PageStore store;
  private PageServer server;

  @BeforeEach
  void start() throws IOException {
    store = new PageStore(64 << 20, registry);
    store.setLimit(64 << 20);
    store.setGrants(Grants.only(Map.of(CLAIM, ClaimGrant.upTo(64L << 20))));
    authenticator.setIssuers(
        List.of(SigningKey.generate().verifyingKey(), WireClient.ISSUER.verifyingKey()));
    serve(new ConnectionLimits(100, LONG, LONG, 32 << 20));
  }

  @AfterEach
  void stop() throws IOException {
    for (var client : clients) {
      client.close();
    }
    server.close();
    store.close();
  }

  @Test
  void aValueIsServedUntilItIsTaken() throws IOException {
    var client = signedIn();
    assertThat(client.put(1, LONGEST)).isEqualTo(Status.OK);
    assertThat(client.get(1).bytes()).isEqualTo(LONGEST);
    assertThat(client.call(Opcode.TAKE, body(whole(1))).bytes()).isEqualTo(LONGEST);
    assertThat(client.get(1).status()).isEqualTo(Status.MISS);
    assertThat(servedBytes()).isEqualTo(2L * LONGEST.length);
  }

  @Test
  void aClaimWithNoGrantGetsMissesAndNoRoom() throws IOException {
    signedIn().put(1, LONGEST);
    try (var other = WireClient.signedIn(server.endpoint(), new ClaimId(new UUID(2, 2)))) {
      assertThat(other.get(1).status()).isEqualTo(Status.MISS);
      assertThat(other.put(1, LONGEST)).isEqualTo(Status.NO_ROOM);
      byte[] willFill = frame(Opcode.GET, 1, body(whole(1)));
      ByteBuffer.wrap(willFill).putShort(6, (short) Hint.WILL_FILL);
      other.send(willFill);
      assertThat(other.receive().status()).isEqualTo(Status.NO_ROOM);
    }
  }

  @Test
  void aPrefetchersMissNamesTheCapacityAndCountsButItsHitDoesNot() throws IOException {
    var client = signedIn();
    byte[] prefetch = frame(Opcode.GET, 1, body(whole(1)));
    ByteBuffer.wrap(prefetch).putShort(6, (short) (Hint.WILL_FILL | Hint.BULK | Hint.UNCOUNTED));
    client.send(prefetch);
    var miss = client.receive();
    assertThat(miss.status()).isEqualTo(Status.MISS);
    assertThat(BulkMiss.read(ByteBuffer.wrap(miss.bytes())))
        .isEqualTo(new BulkMiss(64 << 20, /* sharesFills= */ false));

    client.send(prefetch);
    assertThat(client.receive().status()).as("asked again while it fills").isEqualTo(Status.MISS);

    client.put(1, LONGEST);
    client.send(prefetch);
    assertThat(client.receive().bytes()).isEqualTo(LONGEST);
    var usage = store.usage().getFirst();
    assertThat(usage.misses()).isOne();
    assertThat(usage.hits()).isZero();
  }

  @Test
  void pipelinedRequestsAreAnsweredInOrderHoweverTheyAreCut() throws Exception {
    var client = signedIn();
    var requests = new ByteArrayOutputStream();
    for (int i = 0; i < 600; i++) {
      requests.write(frame(Opcode.PUT, 2L * i, body(key(i), value(i, 1 + 111 * i))));
      requests.write(frame(Opcode.GET, 2L * i + 1, body(whole(i))));
    }
    try (var sender = Executors.newSingleThreadExecutor()) {
      var sent =
          sender.submit(
              () -> {
                var random = new Random(1);
                var in = new ByteArrayInputStream(requests.toByteArray());
                while (in.available() > 0) {
                  client.send(
                      in.readNBytes(1 + random.nextInt(random.nextBoolean() ? 20 : 200_000)));
                }
                return null;
              });
      for (int i = 0; i < 600; i++) {
        assertThat(client.receive().header())
            .isEqualTo(new FrameHeader(0, Opcode.PUT, Status.OK, 2L * i));
        var reply = client.receive();
        assertThat(reply.header().requestId()).isEqualTo(2L * i + 1);
        assertThat(reply.body()).isEqualTo(ByteBuffer.wrap(value(i, 1 + 111 * i)));
      }
      sent.get();
    }
  }

  @Test
  void aClientThatDoesNotReadIsHeldBackAndLosesNothing() throws IOException {
    var stalled = stall(1000);
    for (int i = 0; i < 8; i++) {
      assertThat(signedIn().get(1).bytes()).isEqualTo(LONGEST);
    }
    assertThat(servedBytes()).isLessThan(500L * LONGEST.length);
    for (int i = 0; i < 1000; i++) {
      assertThat(stalled.receive().header())
          .isEqualTo(new FrameHeader(LONGEST.length, Opcode.GET, Status.OK, i));
    }
  }

  @Test
  void stalledClientsPastTheBacklogAreClosed() throws IOException {
    serve(new ConnectionLimits(100, LONG, LONG, 600 * 1024));
    for (int i = 0; i < 8; i++) {
      stall(1000);
    }
    await()
        .atMost(LONG)
        .until(() -> registry.get("memlend.agent.connections").gauge().value() <= 3);
    assertThat(registry.counter("memlend.agent.refusals", "cause", "backlog").count())
        .isGreaterThanOrEqualTo(5);
    assertThat(signedIn().get(1).bytes()).isEqualTo(LONGEST);
  }

  @Test
  void aTokenExpiresOnAnOpenConnectionUnlessItIsRenewed() throws IOException {
    var renewed = connect().hello();
    var lapsed = connect().hello();
    renewed.auth(token(CLAIM, Instant.ofEpochSecond(2000)), NODE);
    lapsed.auth(token(CLAIM, Instant.ofEpochSecond(2000)), NODE);
    assertThat(lapsed.get(1).status()).isEqualTo(Status.MISS);
    now.set(Instant.ofEpochSecond(2000));
    assertThat(renewed.auth(token(CLAIM, Instant.ofEpochSecond(3000)), NODE).status())
        .isEqualTo(Status.OK);
    assertThat(renewed.get(1).status()).isEqualTo(Status.MISS);
    assertRefused(lapsed, lapsed.get(1), Status.DENIED, "expired");
  }

  @Test
  void onlyTheHolderOfAGoodTokenForThisAgentIsAdmitted() throws IOException {
    var stranger = SigningKey.generate();
    assertDenied(token(CLAIM, Instant.ofEpochSecond(999)), NODE, "expired");
    assertDenied(token(CLAIM, Instant.MAX), "node-b", "another agent");
    assertDenied(
        Token.issue(stranger, CLAIM, WireClient.HOLDER.verifyingKey(), Instant.MAX),
        NODE,
        "not signed");
    assertDenied(
        Token.issue(WireClient.ISSUER, CLAIM, stranger.verifyingKey(), Instant.MAX),
        NODE,
        "holder");
    var client = connect().hello();
    assertRefused(client, client.get(1), Status.DENIED, "AUTH first");
  }

  @Test
  void withdrawingAnIssuerEndsItsConnections() throws IOException {
    var client = signedIn();
    authenticator.setIssuers(List.of());
    assertRefused(client, client.get(1), Status.DENIED, "no longer trusted");
  }

  @ParameterizedTest(name = "{1}")
  @CsvSource({
    "ffffffff 0003 0000 0000000000000009, exceeds",
    "00000001 0003 0000 0000000000000009 00, a range takes 36 bytes",
    "00000018 0005 0000 0000000000000009 000000000000000000000000000000000000000000000000, a key and a value",
    "00000019 0005 0000 0000000000000009 00000000000000000000000000000000ffffffffffffffff 01, page index",
    "00000006 0001 0000 0000000000000009 4d4c4e440001, only once"
  })
  void aBadFrameIsRefusedWithItsReason(String hex, String reason) throws IOException {
    var client = signedIn();
    client.send(HexFormat.of().parseHex(hex.replace(" ", "")));
    var reply = client.receive();
    assertThat(reply.header().requestId()).isEqualTo(9);
    assertRefused(client, reply, Status.MALFORMED, reason);
  }

  @Test
  void anUnknownOpcodeLeavesTheConnectionOpen() throws IOException {
    var client = signedIn();
    var reply = client.call(99, new byte[5]);
    assertThat(reply.status()).isEqualTo(Status.UNSUPPORTED);
    assertThat(reply.text()).isEqualTo("unknown opcode 99");
    assertThat(client.get(1).status()).isEqualTo(Status.MISS);
  }

  @Test
  void connectionsPastTheLimitAreTurnedAwayUntilOneEnds() throws IOException {
    serve(new ConnectionLimits(1, LONG, LONG, 1 << 20));
    var first = signedIn();
    var second = connect();
    assertRefused(second, second.receive(), Status.DENIED, "limit of 1 connections");
    first.close();
    await()
        .atMost(LONG)
        .until(() -> registry.get("memlend.agent.connections").gauge().value() == 0);
    assertThat(signedIn().get(1).status()).isEqualTo(Status.MISS);
  }

  @Test
  void silentConnectionsAreClosed() throws IOException {
    serve(new ConnectionLimits(9, SHORT, LONG, 1 << 20));
    connect().assertClosedByAgent();
    serve(new ConnectionLimits(9, LONG, SHORT, 1 << 20));
    connect().assertClosedByAgent();
  }

  @Test
  void anErrorInARequestCountsAsTheDeathOfAThread() throws Exception {
    var client = signedIn();
    var error = new InternalError("a fault of the test's");
    var death =
        deathAfter(
            () -> {
              clockError.set(error);
              client.send(frame(Opcode.GET, 1, body(whole(1))));
              return null;
            });
    assertThat(death).isSameAs(error);
  }

  @Test
  void anEventLoopThatEndsCountsAsTheDeathOfAThread() throws Exception {
    signedIn();
    var loop = server.loops.next();
    assertThat(deathAfter(() -> loop.shutdownGracefully(0, 1, TimeUnit.SECONDS).get()))
        .hasMessage("an event loop has ended");
  }

  @Test
  void aTakenPortIsNamed() {
    assertThatThrownBy(
            () ->
                new PageServer(
                    server.endpoint(),
                    store,
                    authenticator,
                    ConnectionLimits.DEFAULT,
                    new SimpleMeterRegistry()))
        .isInstanceOf(IOException.class)
        .hasMessageStartingWith("cannot listen on " + server.endpoint());
  }

  /** Returns what reached the handler of uncaught exceptions, by which an agent exits. */
  private Throwable deathAfter(Callable<?> fault) throws Exception {
    var death = new CompletableFuture<Throwable>();
    var before = Thread.getDefaultUncaughtExceptionHandler();
    Thread.setDefaultUncaughtExceptionHandler((_, cause) -> death.complete(cause));
    try {
      fault.call();
      var cause = death.get(1, TimeUnit.MINUTES);
      await().atMost(LONG).until(() -> !server.isListening());
      return cause;
    } finally {
      Thread.setDefaultUncaughtExceptionHandler(before);
    }
  }

  private Instant readClock() {
    if (clockError.get() != null) {
      throw clockError.get();
    }
    return now.get();
  }

  private void serve(ConnectionLimits limits) throws IOException {
    if (server != null) {
      server.close();
      registry.clear();
    }
    server = new PageServer(new Endpoint("127.0.0.1", 0), store, authenticator, limits, registry);
  }

  private WireClient connect() throws IOException {
    clients.add(new WireClient(server.endpoint()));
    return clients.getLast();
  }

  private WireClient signedIn() throws IOException {
    clients.add(WireClient.signedIn(server.endpoint(), CLAIM));
    return clients.getLast();
  }

  private WireClient stall(int gets) throws IOException {
    var client = signedIn();
    client.put(1, LONGEST);
    var requests = new ByteArrayOutputStream();
    for (int i = 0; i < gets; i++) {
      requests.write(frame(Opcode.GET, i, body(whole(1))));
    }
    client.send(requests.toByteArray());
    return client;
  }

  private long servedBytes() {
    return (long) registry.counter("memlend.agent.served.bytes").count();
  }

  private void assertDenied(Token token, String agentName, String reason) throws IOException {
    var client = connect().hello();
    assertRefused(client, client.auth(token, agentName), Status.DENIED, reason);
  }

  private static void assertRefused(
      WireClient client, WireClient.Reply reply, int status, String reason) throws IOException {
    assertThat(reply.status()).isEqualTo(status);
    assertThat(reply.text()).contains(reason);
    client.assertClosedByAgent();
  }
}
