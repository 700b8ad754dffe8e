package dev.memlend.client.internal.bucket;

import static java.util.Objects.requireNonNull;

import dev.memlend.protocol.BucketAddress;
import dev.memlend.protocol.FileId;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import software.amazon.awssdk.auth.credentials.AnonymousCredentialsProvider;
import software.amazon.awssdk.auth.credentials.AwsCredentials;
import software.amazon.awssdk.auth.credentials.AwsCredentialsProvider;
import software.amazon.awssdk.auth.credentials.DefaultCredentialsProvider;
import software.amazon.awssdk.core.exception.SdkException;
import software.amazon.awssdk.protocols.jsoncore.JsonNode;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.sts.StsClient;
import software.amazon.awssdk.services.sts.auth.StsWebIdentityTokenFileCredentialsProvider;
import software.amazon.awssdk.utils.SdkAutoCloseable;

/** Finds the credentials for a bucket, and says whose they are. Thread-safe. */
final class BucketCredentials implements AutoCloseable {
  private static final String NOBODY = "anonymous";

  private record Hashed(AwsCredentials credentials, String user) {}

  private final @Nullable AwsCredentialsProvider provider;
  private final @Nullable String fixedUser;
  private final List<SdkAutoCloseable> resources;
  private volatile @Nullable Hashed latest;

  private BucketCredentials(
      @Nullable AwsCredentialsProvider provider,
      @Nullable String fixedUser,
      SdkAutoCloseable... resources) {
    this.provider = provider;
    this.fixedUser = fixedUser;
    this.resources = List.of(resources);
  }

  /** With none to be found, requests go unsigned. Any that are named but unusable are an error. */
  static BucketCredentials find(
      BucketAddress address, String region, BucketEnvironment environment, Duration stall)
      throws IOException {
    if (address.anonymous()) {
      return new BucketCredentials(null, NOBODY);
    }
    try {
      var found = search(region, environment, stall);
      found.resolve();
      return found;
    } catch (SdkException | UncheckedIOException | IllegalStateException e) {
      throw new IOException("no usable credentials: " + e.getMessage(), e);
    }
  }

  private static BucketCredentials search(
      String region, BucketEnvironment environment, Duration stall) throws IOException {
    Path secret = environment.secret();
    if (secret != null && !hasOnlyAuthorities(environment)) {
      return new BucketCredentials(new SecretCredentials(secret), null);
    }
    var tokenFile = environment.get("AWS_WEB_IDENTITY_TOKEN_FILE");
    var role = environment.get("AWS_ROLE_ARN");
    if (tokenFile.isPresent()
        && role.isPresent()
        && environment.get(SecretCredentials.KEY_ID).isEmpty()) {
      return ofWebIdentity(role.get(), Path.of(tokenFile.get()), region, environment, stall);
    }
    var chain = DefaultCredentialsProvider.builder().asyncCredentialUpdateEnabled(true).build();
    try {
      chain.resolveCredentials();
      return new BucketCredentials(chain, null, chain);
    } catch (SdkException e) {
      chain.close();
      if (environment
          .get(SecretCredentials.KEY_ID, "AWS_PROFILE", "AWS_CONTAINER_CREDENTIALS_FULL_URI")
          .isPresent()) {
        throw e;
      }
      return new BucketCredentials(null, NOBODY);
    }
  }

  private static boolean hasOnlyAuthorities(BucketEnvironment environment) {
    return environment.secretFile("ca.crt").isPresent()
        && environment.secretFile(SecretCredentials.KEY_ID).isEmpty()
        && environment.secretFile(SecretCredentials.KEY).isEmpty();
  }

  /**
   * Each pod gets keys of its own for the role, but the same rights. The chain is not used, as it
   * would go on to the node's role if this one failed.
   */
  private static BucketCredentials ofWebIdentity(
      String role, Path tokenFile, String region, BucketEnvironment environment, Duration stall)
      throws IOException {
    var stsRegion = Region.of(environment.get("AWS_REGION", "AWS_DEFAULT_REGION").orElse(region));
    URI endpoint =
        environment
            .get("AWS_ENDPOINT_URL_STS", "AWS_ENDPOINT_URL")
            .map(BucketAddress::parseEndpoint)
            .orElseGet(() -> S3Client.amazonEndpoint("sts", stsRegion.id()));
    var session = environment.get("AWS_ROLE_SESSION_NAME");
    String user = hash(endpoint + " " + role + " " + session + " " + subjectOf(tokenFile));
    var http = HttpSettings.clientFor(endpoint, environment, stall);
    var sts =
        StsClient.builder()
            .region(stsRegion)
            .endpointOverride(endpoint)
            .httpClient(http)
            .credentialsProvider(AnonymousCredentialsProvider.create())
            .build();
    var provider =
        StsWebIdentityTokenFileCredentialsProvider.builder()
            .stsClient(sts)
            .roleArn(role)
            .roleSessionName(session.orElse("memlend"))
            .webIdentityTokenFile(tokenFile)
            .asyncCredentialUpdateEnabled(true)
            .build();
    return new BucketCredentials(provider, user, provider, sts, http);
  }

  /** The claims that a policy can go by. The exchange of the token is what verifies them. */
  private static String subjectOf(Path tokenFile) throws IOException {
    String token = Files.readString(tokenFile).strip();
    String[] parts = token.split("\\.", -1);
    try {
      var claims = JsonNode.parser().parse(Base64.getUrlDecoder().decode(parts[1])).asObject();
      return Stream.of("iss", "sub", "aud", "https://aws.amazon.com/tags")
          .map(claims::get)
          .toList()
          .toString();
    } catch (RuntimeException _) {
      // It is opaque, so nobody else is known to be the same.
      return token;
    }
  }

  /** Null if requests go unsigned. */
  @Nullable AwsCredentials resolve() {
    var credentials = provider == null ? null : provider.resolveCredentials();
    var known = latest;
    if (credentials != null && (known == null || !known.credentials.equals(credentials))) {
      latest =
          new Hashed(
              credentials, hash(credentials.accessKeyId() + " " + credentials.secretAccessKey()));
    }
    return credentials;
  }

  /** The same only for those who hold the same keys, or have proved to be the same subject. */
  String user() {
    return fixedUser != null ? fixedUser : requireNonNull(latest).user;
  }

  boolean isAnonymous() {
    return provider == null;
  }

  private static String hash(String text) {
    return FileId.of(text, 0, 0, 0, 0).toString();
  }

  @Override
  public void close() {
    resources.forEach(SdkAutoCloseable::close);
  }
}
