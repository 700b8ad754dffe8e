package dev.memlend.client.internal.bucket;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.protocol.Backoff;
import dev.memlend.protocol.BucketAddress;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class BucketTest {
  private static final Retries QUICK =
      new Retries(
          4,
          new Backoff(Duration.ofMillis(1), Duration.ofMillis(4)),
          Duration.ofSeconds(2),
          Duration.ofMinutes(1));

  private final FakeS3 s3 = new FakeS3();
  private final List<Bucket> buckets = new ArrayList<>();
  @TempDir private Path folder;

  BucketTest() throws IOException {}

  @AfterEach
  void stop() {
    buckets.forEach(Bucket::close);
    s3.close();
  }

  private Bucket open(BucketAddress address, Map<String, String> variables, Path secret)
      throws IOException {
    buckets.add(
        new Bucket(
            address,
            new BucketEnvironment(variables, secret),
            new Bucket.Owner(0, 0, 0555),
            QUICK));
    return buckets.getLast();
  }

  private Bucket anonymous() throws IOException {
    return open(BucketAddress.parse("s3://data", s3.url(), "here", true), Map.of(), null);
  }

  private Bucket signed(String region, Map<String, String> variables, Path secret)
      throws IOException {
    return open(BucketAddress.parse("s3://data", s3.url(), region, false), variables, secret);
  }

  private Path secret(String id, String key) throws IOException {
    Path made = Files.createTempDirectory(folder, "secret");
    Files.writeString(made.resolve("AWS_ACCESS_KEY_ID"), id);
    Files.writeString(made.resolve("AWS_SECRET_ACCESS_KEY"), key);
    return made;
  }

  private static ObjectReader readerOf(Bucket bucket, String path) throws ErrnoException {
    var entry = bucket.head(Name.of(path));
    return new ObjectReader(bucket, Name.of(path), entry.stat(), entry.detail(), true);
  }

  private static String read(ObjectReader reader, long offset, int length) throws ErrnoException {
    byte[] bytes = new byte[length];
    return new String(bytes, 0, reader.read(offset, MemorySegment.ofArray(bytes)), UTF_8);
  }

  /** Every path, with a slash after a folder's, and its content after a file's. */
  private static List<String> walk(Bucket bucket, String path) throws ErrnoException {
    var found = new ArrayList<String>();
    var listing =
        bucket.open(path.isEmpty() ? Name.DOT : Name.of(path.substring(0, path.length() - 1)));
    for (var batch = listing.list(0);
        !batch.isEmpty();
        batch = listing.list(batch.getLast().next())) {
      for (var entry : batch.stream().filter(each -> !each.isDotOrDotDot()).toList()) {
        String name = path + entry.name();
        bucket.recent.remove(Name.of(name));
        assertThat(bucket.stat(Name.of(name)).stat()).as(name).isEqualTo(entry.stat());
        if (entry.stat().isDirectory()) {
          found.add(name + "/");
          found.addAll(walk(bucket, name + "/"));
        } else {
          assertThat(bucket.head(Name.of(name)).stat()).as(name).isEqualTo(entry.stat());
          found.add(name + "=" + read(readerOf(bucket, name), 0, 99));
        }
      }
    }
    return found;
  }

  private static void assertFails(int errno, ThrowingCallable call) {
    assertThatThrownBy(call)
        .isInstanceOfSatisfying(ErrnoException.class, e -> assertThat(e.errno()).isEqualTo(errno));
  }

  @ParameterizedTest(name = "{0} keys a page")
  @ValueSource(ints = {1, 2, 3, 1000})
  void keysBecomeFilesAndFoldersAsInMountpoint(int pageKeys) throws IOException {
    s3.pageKeys = pageKeys;
    String odd = "a b+c%20?#&=é世\n";
    for (String key :
        List.of(
            "blue",
            "blue!",
            "blue-1",
            "blue.txt",
            "blue/",
            "blue/cat",
            "red/",
            "x/y/z",
            odd + "/" + odd)) {
      s3.put(key, "1");
    }
    for (String hidden : List.of("..", "./a", "x/../b", "x//c", "/d", "n".repeat(256), "nul\0")) {
      s3.put(hidden, "hidden");
    }
    s3.put("empty", "");
    var bucket = anonymous();

    assertThat(walk(bucket, ""))
        .containsExactlyInAnyOrder(
            "blue/",
            "blue/cat=1",
            "blue!=1",
            "blue-1=1",
            "blue.txt=1",
            "red/",
            "x/",
            "x/y/",
            "x/y/z=1",
            "empty=",
            odd + "/",
            odd + "/" + odd + "=1");
    for (var absent :
        List.of(Name.of("blu"), Name.of("x/.."), Name.of("n".repeat(256)), new Name("\u00ff"))) {
      assertFails(Errno.ENOENT, () -> bucket.stat(absent));
    }
  }

  @Test
  void aListingGoesOnFromAnyPosition() throws IOException {
    s3.pageKeys = 2;
    IntStream.range(0, 9).forEach(number -> s3.put("f" + number + ".bin", ""));
    var listing = anonymous().open(Name.DOT);

    for (long position : new long[] {8, 3, 4, 10, 2}) {
      assertThat(listing.list(position).getFirst().name())
          .isEqualTo(Name.of("f" + (position - 2) + ".bin"));
    }
    assertThat(listing.list(11)).isEmpty();
  }

  @Test
  void noReadMixesTwoVersionsInTenThousandOverwrites() throws IOException {
    s3.recordsRequests = false;
    var bucket = anonymous();
    s3.put("f", "%08d".formatted(0).repeat(2));
    var reader = readerOf(bucket, "f");
    for (int version = 1; version <= 10_000; version++) {
      var old = reader;
      assertThat(read(old, 0, 8)).isEqualTo("%08d".formatted(version - 1));
      s3.put("f", "%08d".formatted(version).repeat(2));
      assertFails(Errno.ESTALE, () -> read(old, 8, 8));
      reader = readerOf(bucket, "f");
    }
  }

  @Test
  void aReadIsRetriedThroughErrorsCutsAndStallsAndAsksOnlyForTheRest() throws IOException {
    s3.put("f", "0123456789");
    var reader = readerOf(anonymous(), "f");
    s3.requests.clear();
    s3.faults.add(FakeS3.error(503, "SlowDown"));
    s3.faults.add(exchange -> FakeS3.serve(exchange, s3.objects.get("f"), 3));
    s3.faults.add(_ -> LockSupport.parkNanos(Duration.ofMinutes(1).toNanos()));

    assertThat(read(reader, 1, 99)).isEqualTo("123456789");
    assertThat(s3.requests)
        .allMatch(
            it ->
                it.getRequestHeaders()
                    .getFirst("If-Match")
                    .equals(FakeS3.etagOf(s3.objects.get("f"))))
        .extracting(it -> it.getRequestHeaders().getFirst("Range"))
        .containsExactly("bytes=1-9", "bytes=1-9", "bytes=4-9", "bytes=4-9");
  }

  @Test
  void retriesEndInEio() throws IOException {
    s3.put("f", "text");
    var reader = readerOf(anonymous(), "f");
    s3.faults.addAll(Collections.nCopies(5, FakeS3.error(500, "InternalError")));

    assertFails(Errno.EIO, () -> read(reader, 0, 4));
    assertThat(s3.faults).hasSize(1);
  }

  @ParameterizedTest
  @CsvSource({"200,", "206,bytes 0-3/8", "206,bytes 4-7/9"})
  void aReplyWithAnotherRangeIsNeverUsed(int status, String range) throws IOException {
    s3.put("f", "01234567");
    var reader = readerOf(anonymous(), "f");
    FakeS3.Fault wrong =
        exchange -> {
          exchange.getResponseHeaders().set("ETag", FakeS3.etagOf(s3.objects.get("f")));
          exchange.getResponseHeaders().set("Content-Range", String.valueOf(range));
          FakeS3.send(exchange, status, "0123");
        };
    s3.faults.addAll(Collections.nCopies(4, wrong));

    assertFails(Errno.EIO, () -> read(reader, 4, 4));
  }

  @ParameterizedTest
  @CsvSource({
    "404,NoSuchBucket,no such bucket",
    "403,RequestTimeTooSkewed,clock",
    "403,SignatureDoesNotMatch,secret key is wrong",
    "403,AccessDenied,no credentials were used"
  })
  void aRefusalNamesItsCauseAndNoCredential(int status, String code, String cause) {
    s3.faults.add(FakeS3.error(status, code));

    assertThatThrownBy(() -> anonymous().check())
        .hasMessageStartingWith("cannot read s3://data/: ")
        .hasMessageContaining(cause)
        .hasMessageNotContaining("hunter2");
  }

  @Test
  void aRegionIsFollowedOnlyIfNoneWasGiven() throws IOException {
    FakeS3.Fault elsewhere =
        exchange -> {
          exchange.getResponseHeaders().set("x-amz-bucket-region", "eu-north-1");
          FakeS3.error(301, "PermanentRedirect").answer(exchange);
        };
    s3.faults.addAll(List.of(elsewhere, elsewhere));
    Path keys = secret("id", "key");

    assertThatThrownBy(() -> signed("us-west-2", Map.of(), keys).check())
        .hasMessageContaining("in the region eu-north-1");
    signed(null, Map.of("AWS_REGION", "us-west-2"), keys).check();
    assertThat(lastAuthorization()).contains("/eu-north-1/s3/");
  }

  private String lastAuthorization() {
    return s3.requests.getLast().getRequestHeaders().getFirst("Authorization");
  }

  @Test
  void aSecretMayEndInALineBreakAndItsUserIsItsKeys() throws IOException {
    var bucket = signed("here", Map.of(), secret("\ufeffid\r\n", "key\n"));
    bucket.check();

    assertThat(lastAuthorization()).contains("Credential=id/");
    assertThat(bucket.user())
        .isEqualTo(signed("here", Map.of(), secret("id", "key")).user())
        .isNotEqualTo(signed("here", Map.of(), secret("id", "guess")).user())
        .isNotEqualTo(anonymous().user());
    assertThatThrownBy(() -> signed("here", Map.of(), secret("id", "")))
        .hasMessageContaining("has no AWS_SECRET_ACCESS_KEY");
    assertThatThrownBy(() -> signed("here", Map.of(), secret("i d", "key")))
        .hasMessageContaining("has a space");
  }

  @Test
  void aWebIdentityIsExchangedAndRenewedAndItsUserIsItsSubject() throws IOException {
    try (var sts = new FakeS3()) {
      sts.faults.add(session("expiring", Duration.ofSeconds(20)));
      sts.faults.addAll(Collections.nCopies(3, session("renewed", Duration.ofHours(1))));
      var bucket = signed("here", webIdentity(sts, "trainer", 1), null);
      bucket.check();

      assertThat(lastAuthorization()).contains("Credential=renewed/");
      assertThat(s3.requests.getLast().getRequestHeaders().getFirst("X-Amz-Security-Token"))
          .isEqualTo("token");
      assertThat(bucket.user())
          .isEqualTo(signed("here", webIdentity(sts, "trainer", 2), null).user())
          .isNotEqualTo(signed("here", webIdentity(sts, "other", 1), null).user());
      sts.faults.add(FakeS3.error(403, "AccessDenied"));
      assertThatThrownBy(() -> signed("here", webIdentity(sts, "trainer", 3), null))
          .hasMessageContaining("no usable credentials");
    }
  }

  private Map<String, String> webIdentity(FakeS3 sts, String subject, int pod) throws IOException {
    String claims = "{\"sub\": \"%s\", \"jti\": %d}".formatted(subject, pod);
    Path token = Files.createTempFile(folder, "token", "");
    Files.writeString(
        token, "e30." + Base64.getUrlEncoder().encodeToString(claims.getBytes(UTF_8)) + ".c2ln");
    return Map.of(
        "AWS_ROLE_ARN", "arn:aws:iam::123456789012:role/reader",
        "AWS_WEB_IDENTITY_TOKEN_FILE", token.toString(),
        "AWS_ENDPOINT_URL_STS", sts.url());
  }

  private static FakeS3.Fault session(String id, Duration lifetime) {
    String xml =
        """
        <AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
        <AccessKeyId>%s</AccessKeyId><SecretAccessKey>key</SecretAccessKey><SessionToken>token</SessionToken>
        <Expiration>%s</Expiration></Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>
        """
            .formatted(id, Instant.now().plus(lifetime));
    return exchange -> FakeS3.send(exchange, 200, xml);
  }

  @Test
  void aProxyIsUsedUnlessTheHostIsExempt() throws IOException {
    var address = BucketAddress.parse("s3://data", "http://127.0.0.1:1", "here", true);
    String proxy = s3.url().replace("//", "//user:pass@");

    open(address, Map.of("HTTP_PROXY", proxy, "NO_PROXY", "*.corp, .example"), null).check();
    assertThat(s3.requests.getLast().getRequestURI().getPort()).isOne();
    assertThat(s3.requests.getLast().getRequestHeaders().getFirst("Proxy-Authorization"))
        .isEqualTo("Basic dXNlcjpwYXNz");
    assertThatThrownBy(
            () -> open(address, Map.of("http_proxy", proxy, "no_proxy", "127.0.0.1"), null).check())
        .hasMessageContaining("the connection to 127.0.0.1:1 failed");
  }
}
