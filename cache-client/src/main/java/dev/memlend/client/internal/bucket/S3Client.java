package dev.memlend.client.internal.bucket;

import dev.memlend.linux.Errno;
import dev.memlend.linux.Name;
import dev.memlend.protocol.BucketAddress;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.time.Duration;
import java.util.HashMap;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import software.amazon.awssdk.core.exception.SdkException;
import software.amazon.awssdk.http.AbortableInputStream;
import software.amazon.awssdk.http.HttpExecuteRequest;
import software.amazon.awssdk.http.SdkHttpClient;
import software.amazon.awssdk.http.SdkHttpMethod;
import software.amazon.awssdk.http.SdkHttpRequest;
import software.amazon.awssdk.http.SdkHttpResponse;
import software.amazon.awssdk.http.auth.aws.signer.AwsV4HttpSigner;
import software.amazon.awssdk.regions.providers.AwsProfileRegionProvider;
import software.amazon.awssdk.utils.http.SdkHttpUtils;

/** Signs and sends one bucket's requests. Thread-safe. */
final class S3Client implements AutoCloseable {
  private static final String FIRST_REGION = "us-east-1";
  private static final AwsV4HttpSigner SIGNER = AwsV4HttpSigner.create();

  /** Reads a reply with a status of 2xx. */
  @FunctionalInterface
  interface Reader<T> {
    T read(SdkHttpResponse head, InputStream body) throws IOException;
  }

  final BucketCredentials credentials;
  private final String bucket;
  private final @Nullable URI endpoint;
  private final boolean mayChangeRegion;
  private final SdkHttpClient http;
  private volatile String region;

  S3Client(BucketAddress address, BucketEnvironment environment, Duration stall)
      throws IOException {
    bucket = address.bucket();
    endpoint =
        address.endpoint() != null
            ? address.endpoint()
            : environment
                .get("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")
                .map(BucketAddress::parseEndpoint)
                .orElse(null);
    mayChangeRegion = address.region() == null;
    region =
        address.region() != null
            ? address.region()
            : BucketAddress.checkRegion(
                environment
                    .get("AWS_REGION", "AWS_DEFAULT_REGION")
                    .orElseGet(S3Client::regionOfProfile));
    credentials = BucketCredentials.find(address, region, environment, stall);
    http = HttpSettings.clientFor(baseIn(region), environment, stall);
  }

  static URI amazonEndpoint(String host, String region) {
    String suffix = region.startsWith("cn-") ? ".amazonaws.com.cn" : ".amazonaws.com";
    return URI.create("https://" + host + "." + region + suffix);
  }

  /** What tells this bucket from all others. Amazon's names are the same in every region. */
  String identity() {
    String partition = region.replaceFirst("^(cn|us-gov)-.*|.*", "$1");
    return (endpoint != null ? endpoint.toString() : "aws " + partition) + "/" + bucket;
  }

  /** Makes one attempt. */
  <T> T send(
      SdkHttpMethod method,
      Name key,
      UnaryOperator<SdkHttpRequest.Builder> details,
      Reader<T> reader)
      throws S3Exception {
    String signedFor = region;
    URI base = baseIn(signedFor);
    String path =
        (isInHost() ? "/" : "/" + bucket + "/")
            + SdkHttpUtils.urlEncodeIgnoreSlashes(key.toString());
    var request =
        details.apply(SdkHttpRequest.builder().method(method).uri(base).encodedPath(path));
    // A server that compressed its reply would give other bytes than the range that was asked for.
    request.putHeader("Accept-Encoding", "identity").putHeader("User-Agent", "memlend");
    try {
      var call = HttpExecuteRequest.builder().request(sign(request.build(), signedFor)).build();
      var reply = http.prepareRequest(call).call();
      var body = reply.responseBody().orElseGet(AbortableInputStream::createEmpty);
      boolean isDrained = false;
      try {
        var head = reply.httpResponse();
        if (!head.isSuccessful()) {
          var failure = failureOf(head, body, signedFor);
          isDrained = body.read() < 0;
          throw failure;
        }
        T result = reader.read(head, body);
        isDrained = body.read() < 0;
        return result;
      } finally {
        // Closing would read all the rest, to keep the connection.
        if (!isDrained) {
          body.abort();
        }
        closeQuietly(body);
      }
    } catch (S3Exception e) {
      throw e;
    } catch (IOException e) {
      throw S3Exception.ofConnection(e, base);
    } catch (SdkException | UncheckedIOException | IllegalStateException e) {
      throw new S3Exception("cannot make the request: " + e.getMessage(), Errno.EIO, true);
    }
  }

  private SdkHttpRequest sign(SdkHttpRequest request, String signedFor) {
    var identity = credentials.resolve();
    return identity == null
        ? request
        : SIGNER
            .sign(
                signing ->
                    signing
                        .identity(identity)
                        .request(request)
                        .putProperty(AwsV4HttpSigner.SERVICE_SIGNING_NAME, "s3")
                        .putProperty(AwsV4HttpSigner.REGION_NAME, signedFor)
                        .putProperty(AwsV4HttpSigner.DOUBLE_URL_ENCODE, false)
                        .putProperty(AwsV4HttpSigner.NORMALIZE_PATH, false))
            .request();
  }

  private S3Exception failureOf(SdkHttpResponse head, InputStream body, String signedFor)
      throws IOException {
    var fields = new HashMap<String, String>();
    try {
      S3Xml.read(body, fields::put);
    } catch (S3Exception _) {
      // A reply to HEAD has no body, and a proxy's is not S3's.
    }
    String other =
        head.firstMatchingHeader("x-amz-bucket-region").orElse(fields.getOrDefault("Region", ""));
    boolean isElsewhere =
        head.statusCode() <= HttpURLConnection.HTTP_BAD_REQUEST
            && other.matches("[a-z0-9-]{1,63}")
            && !other.equals(signedFor);
    if (isElsewhere && mayChangeRegion) {
      region = other;
      return new S3Exception("the bucket's region keeps changing", Errno.EIO, true);
    }
    return S3Exception.of(
        head.statusCode(),
        fields.getOrDefault("Code", ""),
        isElsewhere ? other : "",
        credentials.isAnonymous());
  }

  /** Amazon's certificate covers no name with a dot, and other servers seldom have such hosts. */
  private boolean isInHost() {
    return endpoint == null && bucket.matches("[a-z0-9-]+");
  }

  private URI baseIn(String signedFor) {
    return endpoint != null
        ? endpoint
        : amazonEndpoint(isInHost() ? bucket + ".s3" : "s3", signedFor);
  }

  private static String regionOfProfile() {
    try {
      return new AwsProfileRegionProvider().getRegion().id();
    } catch (SdkException _) {
      return FIRST_REGION;
    }
  }

  private static void closeQuietly(InputStream body) {
    try {
      body.close();
    } catch (IOException _) {
      // It was aborted, or has been read to its end.
    }
  }

  @Override
  public void close() {
    http.close();
    credentials.close();
  }
}
