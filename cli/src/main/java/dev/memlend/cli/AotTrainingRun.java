package dev.memlend.cli;

import dev.memlend.client.PageCache;
import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.MetadataTtl;
import dev.memlend.sidecar.LocalMount;
import dev.memlend.sidecar.MountSource;
import dev.memlend.sidecar.WritePolicy;
import dev.memlend.sidecar.backend.Throttle;
import dev.memlend.sidecar.placement.PlacementClient;
import dev.memlend.sidecar.placement.PlacementFollower;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.io.OutputStream;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Does once what a sidecar does as it starts, so that the JDK can record its AOT cache. Only {@code
 * scripts/aot} runs it. Every class that it loads takes memory in every sidecar, so its peers are
 * in another process, the {@link AotTrainingPeers}.
 */
final class AotTrainingRun {
  private static final Logger LOG = LoggerFactory.getLogger(AotTrainingRun.class);
  private static final Duration TIMEOUT = Duration.ofSeconds(60);
  private static final long LOCAL_CACHE_BYTES = 4 << 20;

  private AotTrainingRun() {}

  /** Takes the folder that the script has laid out. */
  public static void main(String[] args) throws Exception {
    Path folder = Path.of(args[0]);
    parse("sidecar", "--placement=https://localhost", "--local-cache=1Mi", "--volume=a=b");
    parse("mount", "a", "b", "--agents=localhost:1", "--volume=a", "--metrics=localhost:1");
    Path url = folder.resolve("url");
    var client =
        new PlacementClient(
            URI.create(Files.readString(url)), Files.readString(folder.resolve("ca.pem")), url);
    try (var status = StatusServer.start(new Endpoint("127.0.0.1", 0));
        var cache = PageCache.create(LOCAL_CACHE_BYTES, status.registry());
        var follower = new PlacementFollower(client, cache, "volume", status.registry())) {
      follower.start();
      follower.awaitFirst(TIMEOUT);
      if (!cache.isSharing()) {
        throw new IOException("the training run got no placement");
      }
      useMount(folder, cache, status.registry());
      for (String path : List.of("/metrics", CacheStats.PATH)) {
        try (var page =
            URI.create("http://127.0.0.1:" + status.port() + path).toURL().openStream()) {
          page.transferTo(OutputStream.nullOutputStream());
        }
      }
    }
  }

  private static void parse(String... words) {
    Memlend.commandLineFor(List.of(words)).parseArgs(words);
  }

  private static void useMount(Path folder, PageCache cache, MeterRegistry registry)
      throws IOException, InterruptedException {
    var config =
        new LocalMount.Config(
            new MountSource.Folder(folder.resolve("origin"), Throttle.NONE),
            folder.resolve("mount"),
            "volume",
            WritePolicy.WRITE_THROUGH,
            "",
            /* singleWriter= */ false,
            MetadataTtl.FOREVER);
    LocalMount mount;
    try {
      mount = LocalMount.start(config, cache, registry);
    } catch (IOException e) {
      LOG.warn("The AOT cache will lack the file system: {}", e.getMessage());
      return;
    }
    try (mount) {
      // Another process: one that dies with a file open on its own mount can hang.
      var reader = new ProcessBuilder("sh", "reads").directory(folder.toFile()).inheritIO().start();
      if (!reader.waitFor(TIMEOUT) || reader.exitValue() != 0) {
        reader.destroyForcibly();
        throw new IOException("the training run's reads failed");
      }
    }
  }
}
