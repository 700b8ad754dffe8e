package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.net.httpserver.HttpServer;
import dev.memlend.e2e.Command;
import dev.memlend.e2e.S3Link;
import dev.memlend.e2e.S3Server;
import dev.memlend.files.CachedVolume;
import dev.memlend.linux.ThreadCredentials;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.ReadOnlyFileSystemException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** Mounts and the library on a real S3 server. */
@Tag("system")
class BucketTest {
  private static final String ODD = "a b+c%20?#&=é世";
  private static final byte[] LARGE = new byte[40_000_000];
  private static S3Server s3;

  @RegisterExtension final Machine machine = new Machine();
  private S3Link link;
  private String agent;
  private Daemon latest;
  private int mounts;

  @BeforeAll
  static void fillTheBuckets(@TempDir Path folder) throws IOException {
    s3 = new S3Server(folder);
    new Random(1).nextBytes(LARGE);
    s3.put("data/set/large", LARGE);
    s3.put("data/set/empty", "");
    s3.put("data/set/small/" + ODD, "odd");
    s3.put("public/hello", "hello");
    IntStream.range(0, 1100)
        .parallel()
        .forEach(number -> s3.put("data/many/f" + number, "" + number));
    IntStream.range(0, 20).forEach(number -> s3.put("data/set/small/f" + number, "" + number));
  }

  @AfterAll
  static void stopTheServer() {
    s3.close();
  }

  @BeforeEach
  void startAnAgent() throws IOException {
    link = machine.closeAtEnd(new S3Link(s3));
    agent = machine.freeAddress();
    machine.startAgent(agent);
  }

  private Path mount(String source, List<String> environment, String... flags) throws IOException {
    Path folder = machine.folder("mount" + mounts++);
    var words = new ArrayList<>(List.of(flags));
    if (!words.contains("--endpoint")) {
      words.addAll(List.of("--endpoint", link.url()));
    }
    machine.through(Stream.concat(Stream.of("env"), environment.stream()).toList());
    latest = machine.startMount(source, folder, List.of(agent), words.toArray(String[]::new));
    return folder;
  }

  private static String sh(Path folder, String script) {
    return Command.run("sh", "-ec", "cd \"$0\"; export LC_ALL=C; " + script, folder.toString())
        .orFail();
  }

  private void readAll(Path mount) throws IOException {
    assertThat(sh(mount, "ls; ls small | wc -l; cat small/a* empty small/f19; cat small/* | wc -c"))
        .isEqualTo("empty\nlarge\nsmall\n21\nodd1933");
    assertThat(Arrays.mismatch(Files.readAllBytes(mount.resolve("large")), LARGE)).isNegative();
  }

  private void awaitPuts() {
    eventually("the listings and pages to reach the agent")
        .until(
            () ->
                latest.metrics().get("memlend_metadata_listings_pending{volume=\"test\"}") == 0
                    && latest.metrics().get("memlend_cache_puts_pending") == 0);
  }

  @Test
  void aSecondMountGetsNoObjectAndWithATtlAsksAlmostNothing() throws IOException {
    var keys = S3Server.keysOf("reader");
    readAll(mount("s3://data/set", keys, "--metadata-ttl", "1h", "--local-cache", "64Mi"));
    awaitPuts();
    assertThat(link.bytes.get()).isLessThan(LARGE.length * 11L / 10);

    link.gets.set(0);
    readAll(mount("s3://data/set", keys));
    assertThat(link.gets).hasValue(0);

    link.requests.set(0);
    readAll(mount("s3://data/set", keys, "--metadata-ttl", "1h"));
    assertThat(link.requests.get()).isLessThanOrEqualTo(5);

    for (String ttl : List.of("0s", "1h")) {
      Path refused = mount("s3://data/set", S3Server.keysOf("lister"), "--metadata-ttl", ttl);
      assertThat(sh(refused, "ls -l small >/dev/null; sleep 0.5; cat small/f1 large 2>&1 || true"))
          .isEqualTo("cat: small/f1: Permission denied\ncat: large: Permission denied");
    }
  }

  @Test
  void itIsAReadOnlyFileSystemThatShowsChangesAtEachOpen() throws IOException {
    s3.put("data/changing/f", "one");
    s3.put("data/changing/big", new byte[5_000_000]);
    Path mount = mount("s3://data", S3Server.keysOf("reader"));

    assertThat(
            sh(mount, "ls many | sort -u | wc -l; ls -l many | wc -l; flock many/f7 cat many/f7"))
        .isEqualTo("1100\n1101\n7");
    assertThat(sh(mount, "flock many/f7 flock -n many/f7 true || echo busy")).isEqualTo("busy");
    assertThat(sh(mount, "set +e; { touch new; rm many/f1; mkdir d; } 2>&1 | grep -c Read-only"))
        .isEqualTo("3");
    assertThat(mount.resolve("changing/f")).hasContent("one");
    try (var open = FileChannel.open(mount.resolve("changing/big"))) {
      open.read(ByteBuffer.allocate(1));
      s3.put("data/changing/big", Arrays.copyOf(LARGE, 5_000_000));
      s3.put("data/changing/f", "two");
      assertThat(mount.resolve("changing/f")).hasContent("two");
      assertThat(Files.readAllBytes(mount.resolve("changing/big"))).endsWith(LARGE[4_999_999]);
      assertThatThrownBy(() -> open.read(ByteBuffer.allocate(1), 4_999_999))
          .hasMessageContaining("Stale");
    }
    s3.delete("data/changing/f");
    assertThatThrownBy(() -> Files.readString(mount.resolve("changing/f")))
        .isInstanceOf(NoSuchFileException.class);
    if (ThreadCredentials.uid() == 0) {
      assertThat(
              sh(
                  mount,
                  "setpriv --reuid 1234 --regid 1234 --clear-groups cat many/f7 2>&1 || true"))
          .contains("Permission denied");
    }
  }

  @Test
  void credentialsComeFromAProfileOrAPodIdentityAgentOrNowhere() throws IOException {
    Files.writeString(
        machine.folder(".aws").resolve("credentials"),
        "[team]\naws_access_key_id = reader\naws_secret_access_key = reader" + S3Server.KEY_SUFFIX);
    var ofProfile = List.of("AWS_PROFILE=team", "AWS_CA_BUNDLE=" + s3.authority);
    assertThat(
            mount("s3://data/many", ofProfile, "--endpoint", "https://127.0.0.1:" + s3.tlsPort)
                .resolve("f1"))
        .hasContent("1");
    assertThat(mount("s3://public", List.of()).resolve("hello")).hasContent("hello");

    var identityAgent =
        HttpServer.create(new InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 0), 0);
    machine.<AutoCloseable>closeAtEnd(() -> identityAgent.stop(0));
    identityAgent.createContext(
        "/",
        exchange -> {
          boolean isPod =
              "pod-token".equals(exchange.getRequestHeaders().getFirst("Authorization"));
          exchange.sendResponseHeaders(isPod ? 200 : 403, 0);
          String keys =
              "{\"AccessKeyId\": \"reader\", \"SecretAccessKey\": \"reader%s\"}"
                  .formatted(S3Server.KEY_SUFFIX);
          exchange.getResponseBody().write(keys.getBytes(UTF_8));
          exchange.close();
        });
    identityAgent.start();
    var ofPod =
        List.of(
            "AWS_CONTAINER_CREDENTIALS_FULL_URI=http://127.0.0.1:"
                + identityAgent.getAddress().getPort()
                + "/v1",
            "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE="
                + Files.writeString(machine.home().resolve("token"), "pod-token"));
    assertThat(mount("s3://data/many", ofPod).resolve("f2")).hasContent("2");
    assertThat(latest.toString()).doesNotContain(S3Server.KEY_SUFFIX);
  }

  @Test
  void eachMistakeGetsOneLineThatNamesIt() throws IOException {
    var keys = S3Server.keysOf("reader");
    assertThat(refusal("s3://nothing", s3.url(), S3Server.keysOf("admin")))
        .contains("no such bucket");
    assertThat(refusal("s3://data", s3.url(), S3Server.keysOf("nobody")))
        .contains("access key is unknown");
    assertThat(
            refusal("s3://data", s3.url(), List.of(keys.getFirst(), "AWS_SECRET_ACCESS_KEY=guess")))
        .contains("secret key is wrong");
    assertThat(refusal("s3://data", s3.url(), List.of())).contains("no credentials were used");
    assertThat(refusal("s3://data", "https://127.0.0.1:" + s3.tlsPort, keys))
        .contains("certificate", "AWS_CA_BUNDLE");
    assertThat(refusal("s3://data", "http://" + machine.freeAddress(), keys))
        .contains("the connection to 127.0.0.1");
  }

  private String refusal(String source, String endpoint, List<String> environment)
      throws IOException {
    var words = new ArrayList<>(List.of("env"));
    words.addAll(environment);
    words.addAll(
        List.of(
            Machine.LAUNCHER,
            "mount",
            source,
            machine.folder("mount").toString(),
            "--endpoint",
            endpoint,
            "--volume",
            "v"));
    var result = machine.run(words);
    assertThat(result.exitCode()).isOne();
    assertThat(result.err())
        .startsWith("memlend mount: cannot read " + source)
        .hasLineCount(1)
        .doesNotContain(S3Server.KEY_SUFFIX);
    return result.err();
  }

  @Test
  void theLibraryReadsABucketAndSharesWithMounts() throws IOException {
    s3.put("public/tree/a/b", "from the library");
    try (var volume =
        CachedVolume.bucketBuilder("s3://public/tree", "test", List.of(agent))
            .endpoint(link.url())
            .anonymous()
            .keyFile(machine.home().resolve(".config/memlend/key"))
            .metadataTtl("1h")
            .open()) {
      Path root = volume.root();
      for (int pass = 0; pass < 2; pass++) {
        try (var paths = Files.walk(root)) {
          assertThat(paths.map(Path::toString)).containsExactly("/", "/a", "/a/b");
        }
        assertThat(Files.readString(root.resolve("a/../a/b"))).isEqualTo("from the library");
      }
      assertThat(Files.exists(root.resolve("etc"))).isFalse();
      assertThat(Files.copy(root.resolve("a/b"), machine.home().resolve("copy")))
          .hasContent("from the library");
      assertThatThrownBy(() -> Files.writeString(root.resolve("tmp/new"), ""))
          .isInstanceOf(ReadOnlyFileSystemException.class);
      assertThatThrownBy(() -> Files.delete(root.resolve("a/b")))
          .isInstanceOf(ReadOnlyFileSystemException.class);
    }
    link.gets.set(0);
    assertThat(mount("s3://public", List.of(), "--anonymous").resolve("tree/a/b"))
        .hasContent("from the library");
    assertThat(link.gets).hasValue(0);
  }
}
