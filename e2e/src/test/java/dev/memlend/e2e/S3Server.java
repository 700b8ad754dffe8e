package dev.memlend.e2e;

import static dev.memlend.e2e.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.http.SdkHttpMethod;
import software.amazon.awssdk.http.SdkHttpRequest;
import software.amazon.awssdk.http.auth.aws.signer.AwsV4HttpSigner;
import software.amazon.awssdk.utils.http.SdkHttpUtils;

/**
 * SeaweedFS, which checks signatures and rights, with a bucket {@code data} and one {@code public}.
 */
public final class S3Server implements AutoCloseable {
  /** Each user's secret key is its name, and then this. */
  public static final String KEY_SUFFIX = "-secret-key";

  private static final String USER =
      """
      {"name": "%1$s", "credentials": [{"accessKey": "%1$s", "secretKey": "%1$s%2$s"}], "actions": [%3$s]}
      """;

  public final int port;
  public final int tlsPort;

  /** That of its certificate, which is for 127.0.0.1. */
  public final Path authority;

  private final Process process;
  private final HttpClient http =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  /** Its users are {@code admin}, {@code reader}, and {@code lister}, who may read no object. */
  public S3Server(Path folder) throws IOException {
    String users =
        String.join(
            ",",
            USER.formatted("admin", KEY_SUFFIX, "\"Admin\", \"Read\", \"Write\", \"List\""),
            USER.formatted("reader", KEY_SUFFIX, "\"Read\", \"List\""),
            USER.formatted("lister", KEY_SUFFIX, "\"List\""),
            "{\"name\": \"anonymous\", \"actions\": [\"Read:public\", \"List:public\"]}");
    Files.writeString(folder.resolve("users.json"), "{\"identities\": [" + users + "]}");
    authority = folder.resolve("cert.pem");
    Command.run(
            "sh",
            "-ec",
            "cd \"$0\"; mkdir store; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
                + " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem",
            folder.toString())
        .orFail();
    var ports = freePorts(9).iterator();
    port = ports.next();
    tlsPort = ports.next();
    String flags =
        """
        server -dir=store -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -master.raftHashicorp
        -master.electionTimeout=1s -master.volumeSizeLimitMB=512 -volume.max=64 -volume.preStopSeconds=0
        -s3 -s3.config=users.json -s3.iam=false -s3.port.iceberg=0 -s3.key.file=key.pem -s3.cert.file=cert.pem
        -s3.localSocket=s3.sock -filer.localSocket=filer.sock -s3.port=%d -s3.port.https=%d
        """
            .formatted(port, tlsPort);
    var words = new ArrayList<>(List.of(program()));
    words.addAll(List.of(flags.strip().split("\\s+", -1)));
    for (String flag :
        "s3.port.grpc master.port master.port.grpc volume.port volume.port.grpc filer.port filer.port.grpc"
            .split(" ", -1)) {
      words.add("-" + flag + "=" + ports.next());
    }
    Path log = folder.resolve("log");
    process =
        new ProcessBuilder(words)
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
    for (String bucket : List.of("data", "public")) {
      eventually("SeaweedFS to make a bucket")
          .failFast(() -> assertThat(process.isAlive()).as(Files.readString(log)).isTrue())
          .ignoreExceptionsInstanceOf(UncheckedIOException.class)
          .until(() -> Set.of(200, 409).contains(send(SdkHttpMethod.PUT, bucket, new byte[0])));
    }
  }

  public String url() {
    return "http://127.0.0.1:" + port;
  }

  /** The environment of a process that acts as this user. */
  public static List<String> keysOf(String user) {
    return List.of("AWS_ACCESS_KEY_ID=" + user, "AWS_SECRET_ACCESS_KEY=" + user + KEY_SUFFIX);
  }

  /** The path begins with the bucket. */
  public void put(String path, byte[] content) {
    // Its volumes are made at the first write.
    for (int attempt = 0; attempt < 30; attempt++) {
      if (send(SdkHttpMethod.PUT, path, content) == 200) {
        return;
      }
      LockSupport.parkNanos(Duration.ofMillis(300).toNanos());
    }
    throw new AssertionError("cannot put " + path);
  }

  public void put(String path, String text) {
    put(path, text.getBytes(UTF_8));
  }

  public void delete(String path) {
    assertThat(send(SdkHttpMethod.DELETE, path, new byte[0])).isEqualTo(204);
  }

  private int send(SdkHttpMethod method, String path, byte[] body) {
    var unsigned =
        SdkHttpRequest.builder()
            .method(method)
            .uri(url() + "/" + SdkHttpUtils.urlEncodeIgnoreSlashes(path))
            .build();
    var signed =
        AwsV4HttpSigner.create()
            .sign(
                signing ->
                    signing
                        .identity(AwsBasicCredentials.create("admin", "admin" + KEY_SUFFIX))
                        .request(unsigned)
                        .payload(() -> new ByteArrayInputStream(body))
                        .putProperty(AwsV4HttpSigner.SERVICE_SIGNING_NAME, "s3")
                        .putProperty(AwsV4HttpSigner.REGION_NAME, "us-east-1")
                        .putProperty(AwsV4HttpSigner.DOUBLE_URL_ENCODE, false)
                        .putProperty(AwsV4HttpSigner.NORMALIZE_PATH, false))
            .request();
    var request =
        HttpRequest.newBuilder(signed.getUri())
            .timeout(Duration.ofMinutes(2))
            .method(method.name(), HttpRequest.BodyPublishers.ofByteArray(body));
    signed.forEachHeader(
        (name, values) -> {
          if (!name.matches("(?i)host|content-length")) {
            request.header(name, values.getFirst());
          }
        });
    try {
      return http.send(request.build(), HttpResponse.BodyHandlers.discarding()).statusCode();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }

  private static String program() {
    String cache =
        System.getenv().getOrDefault("XDG_CACHE_HOME", System.getenv("HOME") + "/.cache");
    Path program = Path.of(cache, "memlend/seaweedfs/bin/weed");
    assertThat(program).as("run scripts/need-s3-server").exists();
    return program.toString();
  }

  private static List<Integer> freePorts(int count) throws IOException {
    var sockets = new ArrayList<ServerSocket>();
    while (sockets.size() < count) {
      sockets.add(new ServerSocket(0, 1, InetAddress.ofLiteral("127.0.0.1")));
    }
    for (var socket : sockets) {
      socket.close();
    }
    return sockets.stream().map(ServerSocket::getLocalPort).toList();
  }

  @Override
  public void close() {
    http.shutdownNow();
    process.destroyForcibly().onExit().join();
  }
}
