package dev.memlend.operator.placement;

import static dev.memlend.operator.pool.Resources.claim;
import static dev.memlend.operator.pool.Resources.donor;
import static dev.memlend.operator.pool.Resources.pool;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.operator.credentials.OperatorSecret;
import dev.memlend.operator.http.TlsServer;
import dev.memlend.operator.pool.PodClaims;
import dev.memlend.operator.pool.Pool;
import dev.memlend.operator.pool.Resources;
import dev.memlend.operator.pool.VolumeList;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.PlacementRequest;
import dev.memlend.protocol.SigningKey;
import dev.memlend.protocol.VerifyingKey;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Talks to the service over real TLS, as a sidecar does. A token here is the pod's namespace. */
@Timeout(120)
class PlacementServiceTest {
  private final VerifyingKey holder = SigningKey.generate().verifyingKey();
  private final Semaphore identified = new Semaphore(0);
  private volatile Pool pool = pool(claim("size: 1Gi"), donor(1, "1Gi", 3, 2));
  private volatile Instant now = Instant.now();
  private volatile Map<String, String> volumes = Map.of("v", "pv:1");
  private volatile Set<String> soleMounts = Set.of();
  private volatile boolean isWarming;
  private volatile Map<String, String> datasets = Map.of();
  private OperatorSecret credentials;
  private PlacementService service;
  private TlsServer server;
  private HttpClient client;

  private void start(Duration longestWait) throws Exception {
    credentials = OperatorSecret.complete(Map.of(), List.of("127.0.0.1"), Duration.ofDays(1), now);
    Caller.Source callers =
        token -> {
          identified.release();
          return new Caller(
              "pod",
              new PodClaims(token, "data", VolumeList.parse("v=team/data")),
              volumes,
              datasets,
              soleMounts,
              isWarming);
        };
    service = new PlacementService(callers, () -> pool, () -> credentials, () -> now, longestWait);
    server =
        TlsServer.start(
            new Endpoint("127.0.0.1", 0),
            credentials::tls,
            List.of(service.route()),
            new SimpleMeterRegistry());
    var trusted = KeyStore.getInstance("PKCS12");
    trusted.load(null, null);
    trusted.setCertificateEntry(
        "ca",
        CertificateFactory.getInstance("X.509")
            .generateCertificate(
                new ByteArrayInputStream(credentials.authorityPem().getBytes(UTF_8))));
    var trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(trusted);
    var tls = SSLContext.getInstance("TLS");
    tls.init(null, trust.getTrustManagers(), null);
    client = HttpClient.newBuilder().sslContext(tls).build();
  }

  @AfterEach
  void stop() {
    client.shutdownNow();
    server.close();
  }

  private CompletableFuture<HttpResponse<byte[]>> post(String path, String token, byte[] body) {
    var request =
        HttpRequest.newBuilder(URI.create("https://127.0.0.1:" + server.port() + path))
            .header("Authorization", "Bearer " + token)
            .POST(HttpRequest.BodyPublishers.ofByteArray(body));
    return client.sendAsync(request.build(), HttpResponse.BodyHandlers.ofByteArray());
  }

  private CompletableFuture<HttpResponse<byte[]>> ask(String token, String revision) {
    return post(PlacementRequest.PATH, token, new PlacementRequest(holder, revision).toJson());
  }

  private static Placement placement(CompletableFuture<HttpResponse<byte[]>> response)
      throws Exception {
    return Placement.fromJson(response.get().body());
  }

  @Test
  void aPodGetsOnlyTheClaimOfItsOwnNamespace() throws Exception {
    start(Duration.ZERO);
    var own = placement(ask("team", null));
    var id = ClaimId.parse(Resources.CLAIM_UID);
    assertThat(own.volumes()).isEqualTo(Map.of("v", "pv:1"));
    assertThat(own.claim().agents())
        .containsExactly(new Placement.Agent("node1", Endpoint.parse("127.0.0.1:7740"), 3));
    assertThat(own.claim().token().claim()).isEqualTo(id);
    assertThat(own.claim().token().isSignedBy(credentials.root().issuerKey().verifyingKey()))
        .isTrue();
    assertThat(own.claim().dataKey()).isEqualTo(credentials.root().dataKey(id));
    assertThat(placement(ask("other", null)).claim()).isNull();
  }

  private CompletableFuture<HttpResponse<byte[]>> askForV(String token, String revision) {
    return post(PlacementRequest.PATH, token, new PlacementRequest(holder, revision, "v").toJson());
  }

  @Test
  void aGuestGetsAShortReadOnlyTokenAndOnlyItsDatasetsKeyUntilItIsWithdrawn() throws Exception {
    pool =
        pool(
            claim("size: 1Gi, sharedWith: [guest], singleWriter: true, admission: SecondRead"),
            donor(1, "1Gi", 3, 2));
    datasets = Map.of("v", "llama");
    start(Duration.ofHours(1));
    var owners = placement(askForV("team", null));
    var guests = placement(askForV("guest", null));

    assertThat(guests.volumes())
        .isEqualTo(owners.volumes())
        .isEqualTo(Map.of("v", "dataset:llama"));
    assertThat(guests.claim().dataKey())
        .isEqualTo(owners.claim().dataKey())
        .isNotEqualTo(placement(ask("team", null)).claim().dataKey());
    assertThat(owners.claim().token().isReadOnly()).isFalse();
    assertThat(guests.claim().token().isReadOnly()).isTrue();
    assertThat(Duration.between(now, guests.claim().token().expiry()))
        .isLessThanOrEqualTo(Duration.ofMinutes(15));
    assertThat(guests.singleWriters()).isEmpty();
    assertThat(guests.claim().admission()).isEqualTo(Placement.Admission.ALWAYS);
    assertThat(placement(askForV("stranger", null)).claim()).isNull();

    datasets = Map.of("v", "other");
    assertThat(placement(askForV("guest", null)).claim().dataKey())
        .isNotEqualTo(guests.claim().dataKey());

    datasets = Map.of("v", "llama");
    identified.drainPermits();
    var poll = askForV("guest", guests.revision());
    identified.acquire();
    pool = pool(claim("size: 1Gi"), donor(1, "1Gi", 3, 2));
    service.wakeOutdated(pool);
    assertThat(placement(poll).claim()).isNull();
    assertThat(placement(poll).refusal()).contains("does not list guest in spec.sharedWith");
  }

  @Test
  void aGuestWhoseVolumeIsNoDatasetGetsNothingAndIsToldWhy() throws Exception {
    pool = pool(claim("size: 1Gi, sharedWith: [guest]"), donor(1, "1Gi", 3, 2));
    start(Duration.ZERO);

    var refused = placement(askForV("guest", null));

    assertThat(refused.claim()).isNull();
    assertThat(refused.refusal()).contains("memlend.dev/dataset");
    assertThat(placement(ask("guest", null)).claim()).isNull();
  }

  @Test
  void aPollEndsWhenItsClaimChanges() throws Exception {
    start(Duration.ofHours(1));
    var poll = ask("team", placement(ask("team", null)).revision());
    identified.acquire(2);
    pool = new Pool(List.of());
    service.wakeOutdated(pool);
    assertThat(placement(poll).claim()).isNull();
  }

  @ParameterizedTest(name = "warm-up: {0}")
  @ValueSource(booleans = {false, true})
  void aPollEndsWithEachNewDataRevision(boolean warming) throws Exception {
    isWarming = warming;
    start(Duration.ofHours(1));
    var known = placement(ask("team", null));
    assertThat(known.dataRevision()).isEmpty();

    for (String revision : List.of("one", "two, \"quoted\"", "")) {
      known = afterEditTo("revision: '" + revision + "'", known);
      assertThat(known.dataRevision()).isEqualTo(revision);
    }
  }

  @Test
  void aClaimsPromiseCoversEveryVolumeUntilItIsWithdrawn() throws Exception {
    volumes = Map.of("own", "pv:1", "shared", "pv:2");
    soleMounts = Set.of("own");
    start(Duration.ofHours(1));
    var unasked = placement(ask("team", null));
    assertThat(unasked.singleWriters()).containsExactly("own");

    var promised = afterEditTo("singleWriter: true", unasked);
    assertThat(promised.singleWriters()).containsExactly("own", "shared");
    assertThat(afterEditTo("singleWriter: false", promised).singleWriters()).containsExactly("own");
  }

  @Test
  void aPollEndsWhenBypassChanges() throws Exception {
    start(Duration.ofHours(1));
    var unset = placement(ask("team", null));
    assertThat(unset.claim().bypass()).isEqualTo(Placement.Bypass.AUTO);
    assertThat(unset.claim().paced()).isFalse();

    var never = afterEditTo("bypass: Never", unset);
    assertThat(never.claim().bypass()).isEqualTo(Placement.Bypass.NEVER);
    assertThat(afterEditTo("bypass: Auto", never).claim().bypass())
        .isEqualTo(Placement.Bypass.AUTO);
  }

  @Test
  void aWarmupNeitherBypassesNorPrefetches() throws Exception {
    isWarming = true;
    pool = pool(claim("size: 1Gi, bypass: Auto"), donor(1, "1Gi", 3, 2));
    start(Duration.ZERO);
    var claim = placement(ask("team", null)).claim();
    assertThat(claim.bypass()).isEqualTo(Placement.Bypass.NEVER);
    assertThat(claim.paced()).isTrue();
  }

  /** The answer to a poll that began before the claim was edited. */
  private Placement afterEditTo(String spec, Placement known) throws Exception {
    identified.drainPermits();
    var poll = ask("team", known.revision());
    identified.acquire();
    pool = pool(claim("size: 1Gi, " + spec), donor(1, "1Gi", 3, 2));
    service.wakeOutdated(pool);
    return placement(poll);
  }

  @Test
  void theRevisionChangesOnlyToRenewTheToken() throws Exception {
    start(Duration.ofMillis(1));
    var first = placement(ask("team", null));
    Instant expiry = first.claim().token().expiry();
    assertThat(Duration.between(now, expiry)).isBetween(Duration.ofHours(16), Duration.ofHours(24));
    now = expiry.minus(Duration.ofHours(16)).minusSeconds(1);
    assertThat(ask("team", first.revision()).get().statusCode()).isEqualTo(204);
    now = now.plusSeconds(1);
    assertThat(placement(ask("team", first.revision())).claim().token().expiry())
        .isEqualTo(now.plus(Duration.ofHours(24)));
  }

  @Test
  void nothingIsAnsweredWithoutTls() throws Exception {
    start(Duration.ZERO);
    var plain =
        HttpRequest.newBuilder(
                URI.create("http://127.0.0.1:" + server.port() + PlacementRequest.PATH))
            .header("Authorization", "Bearer team")
            .POST(
                HttpRequest.BodyPublishers.ofByteArray(
                    new PlacementRequest(holder, null).toJson()));

    assertThatThrownBy(() -> client.send(plain.build(), HttpResponse.BodyHandlers.discarding()))
        .isInstanceOf(IOException.class);
    assertThat(identified.availablePermits()).isZero();
  }

  @Test
  void badRequestsAreRefusedAndServiceGoesOn() throws Exception {
    start(Duration.ZERO);
    assertThat(ask("", null).get().statusCode()).isEqualTo(401);
    assertThat(post(PlacementRequest.PATH, "team", "{}".getBytes(UTF_8)).get().statusCode())
        .isEqualTo(400);
    assertThat(post(PlacementRequest.PATH, "team", new byte[4097]).get().statusCode())
        .isEqualTo(413);
    assertThat(ask("t".repeat(8192), null).get().statusCode()).isEqualTo(400);
    assertThat(post("/other", "team", new byte[0]).get().statusCode()).isEqualTo(404);
    assertThat(ask("team", null).get().statusCode()).isEqualTo(200);
  }
}
