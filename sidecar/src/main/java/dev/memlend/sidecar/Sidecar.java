package dev.memlend.sidecar;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.bucket.Bucket;
import dev.memlend.client.internal.bucket.BucketEnvironment;
import dev.memlend.client.internal.bucket.Retries;
import dev.memlend.client.internal.metadata.MetadataCache;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Mounts;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.mount.handoff.Channel;
import dev.memlend.protocol.BucketAddress;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Throttle;
import dev.memlend.sidecar.backend.bucket.BucketBackend;
import dev.memlend.sidecar.backend.metadata.CachingBackend;
import dev.memlend.sidecar.backend.posix.Impersonation;
import dev.memlend.sidecar.backend.posix.PosixBackend;
import dev.memlend.sidecar.fs.FileSystem;
import dev.memlend.sidecar.fs.Volume;
import dev.memlend.sidecar.fuse.FuseServer;
import dev.memlend.sidecar.recovery.DirtyLog;
import dev.memlend.sidecar.recovery.PluginLink;
import dev.memlend.sidecar.recovery.StateFile;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A pod's sidecar: serves each cached volume on the device that the node plugin hands it, from one
 * cache for each claim.
 */
public final class Sidecar implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Sidecar.class);

  /**
   * Long enough that a new pod's first reads find the cache, and short enough to start without it.
   */
  private static final Duration PLACEMENT_TIMEOUT = Duration.ofSeconds(5);

  private static final Duration PLUGIN_TIMEOUT = Duration.ofMinutes(5);

  private final CompletableFuture<Void> ended = new CompletableFuture<>();
  private final ClaimCaches caches;
  private final List<MetadataCache> metadataCaches = new ArrayList<>();
  private final Map<String, FileSystem> fileSystems = new LinkedHashMap<>();

  /**
   * What the webhook tells a sidecar.
   *
   * @param home has the folders origin, secret, handoff, state and token
   * @param volumes for each of the pod's cached volumes, the name of the CSI volume that stands for
   *     it
   * @param buckets those of the volumes that are buckets
   * @param ownClaims those of the volumes that name a claim of their own
   * @param writePolicy of the other volumes
   */
  public record Config(
      Path home,
      Map<String, String> volumes,
      Map<String, BucketAddress> buckets,
      Map<String, OwnClaim> ownClaims,
      long localCacheBytes,
      WritePolicy writePolicy,
      boolean rdma,
      URI placement,
      String caPem) {

    public WritePolicy writePolicyOf(String volume) {
      var own = ownClaims.get(volume);
      return own == null ? writePolicy : own.writePolicy();
    }
  }

  /** The name is as the pod's annotation spells it. */
  public record OwnClaim(String name, WritePolicy writePolicy) {}

  private Sidecar(Config config, MeterRegistry registry) {
    caches = new ClaimCaches(config, registry);
  }

  public static Sidecar start(Config config, MeterRegistry registry) throws IOException {
    // Before any volume is served, so that a failure here is never taken for a crash.
    var buckets = new HashMap<String, Backend>();
    for (String name : config.buckets().keySet()) {
      buckets.put(name, openBucket(config, name));
    }
    var sidecar = new Sidecar(config, registry);
    sidecar.caches.connect(PLACEMENT_TIMEOUT);
    for (var volume : config.volumes().entrySet()) {
      var server =
          sidecar.serve(config, volume.getKey(), volume.getValue(), buckets.get(volume.getKey()));
      sidecar.watch(volume.getKey(), server);
      server
          .fileSystem()
          .publishMetrics(sidecar.caches.of(volume.getKey()).registry(), volume.getKey());
      sidecar.fileSystems.put(volume.getKey(), server.fileSystem());
    }
    return sidecar;
  }

  public boolean isReady() {
    return !ended.isDone();
  }

  /** Fails once it has stopped serving a volume. A successor gets a new mount from the plugin. */
  public CompletableFuture<Void> ended() {
    return ended;
  }

  private void watch(String name, FuseServer server) {
    var _ =
        server
            .ended()
            .whenComplete(
                (_, failure) ->
                    ended.completeExceptionally(
                        failure != null
                            ? failure
                            : new IOException("the mount of volume " + name + " has ended")));
  }

  private static Backend openBucket(Config config, String name) throws IOException {
    Path secret = config.home().resolve("secret").resolve(name);
    var owner = new Bucket.Owner(0, 0, 0555);
    var bucket =
        new Bucket(
            requireNonNull(config.buckets().get(name)),
            BucketEnvironment.ofProcess(Files.isDirectory(secret) ? secret : null),
            owner,
            Retries.DEFAULT);
    // A successor must serve the pod's other volumes, and its cache, even while the bucket is down.
    if (!Files.exists(config.home().resolve("state").resolve(name))) {
      bucket.check();
    }
    return new BucketBackend(bucket, owner);
  }

  private static Backend openFolder(Path origin, String name, PluginLink link) throws IOException {
    try (var root = Directories.open(Name.of(origin), OpenFlags.PATH | OpenFlags.DIRECTORY)) {
      var callers = Impersonation.ofPodCallers(link.calls()::privilegesOf);
      return new PosixBackend(
          root, callers, Throttle.NONE, link, link.handoffState().descriptors());
    } catch (ErrnoException e) {
      throw e.explained("cannot open volume " + name + " at " + origin);
    }
  }

  private FuseServer serve(Config config, String name, String csiName, @Nullable Backend bucket)
      throws IOException {
    Path home = config.home();
    Path origin = home.resolve("origin").resolve(name);
    if (bucket == null && !Files.isDirectory(origin)) {
      throw new IOException(
          "cannot open volume "
              + name
              + " at "
              + origin
              + ": it is no folder that this user can reach");
    }
    var link =
        PluginLink.attach(
            Channel.socketOf(home.resolve("handoff"), csiName),
            bucket != null || Mounts.isReadOnlyThroughout(origin),
            PLUGIN_TIMEOUT);
    var handoff = link.handoffState();
    var state = StateFile.open(home.resolve("state").resolve(name), handoff.connectionId());
    if (state.starts() > 1) {
      LOG.info(
          "Resuming volume {} with {} open files and locks, and {} waiting calls",
          name,
          handoff.descriptors().size(),
          handoff.requests().size());
    } else {
      LOG.info("Serving volume {}", name);
    }
    var dirtyLog =
        bucket == null && config.writePolicyOf(name) == WritePolicy.WRITE_BACK
            ? DirtyLog.open(home.resolve("state").resolve(name + ".dirty"), handoff.connectionId())
            : null;
    var cache = caches.of(name);
    Supplier<VolumeSettings> settings = () -> cache.placement().settingsOf(name);
    var source = bucket != null ? bucket : openFolder(origin, name, link);
    var backend =
        new CachingBackend(source, settings, cache.metadata(), /* isResumed= */ state.starts() > 1);
    backend.cache().publishMetrics(cache.registry(), name);
    metadataCaches.add(backend.cache());
    var volume = new Volume(backend, settings, dirtyLog, /* hasOneUser= */ false);
    return FuseServer.start(handoff, link.calls(), volume, state, cache.pages());
  }

  /**
   * Never unmounts, and serves until the process ends: to the mount, a stop is a kill like any
   * other.
   */
  @Override
  public void close() {
    ShutdownFlush.finish(fileSystems);
    metadataCaches.forEach(MetadataCache::close);
    caches.close();
  }
}
