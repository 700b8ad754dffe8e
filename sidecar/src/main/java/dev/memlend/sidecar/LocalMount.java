package dev.memlend.sidecar;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.bucket.Bucket;
import dev.memlend.client.internal.bucket.BucketEnvironment;
import dev.memlend.client.internal.bucket.Retries;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.Descriptor;
import dev.memlend.linux.DescriptorLimit;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Mounts;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.linux.VolumeStat;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.FuseMount;
import dev.memlend.mount.SidecarLevel;
import dev.memlend.protocol.BucketAddress;
import dev.memlend.protocol.MetadataTtl;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.bucket.BucketBackend;
import dev.memlend.sidecar.backend.metadata.CachingBackend;
import dev.memlend.sidecar.backend.posix.Impersonation;
import dev.memlend.sidecar.backend.posix.PosixBackend;
import dev.memlend.sidecar.fs.Volume;
import dev.memlend.sidecar.fuse.FuseServer;
import dev.memlend.sidecar.recovery.DirtyLog;
import dev.memlend.sidecar.recovery.FdStore;
import dev.memlend.sidecar.recovery.HandoffState;
import dev.memlend.sidecar.recovery.MountHelper;
import dev.memlend.sidecar.recovery.StateFile;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A mount that this process makes, serves and removes. */
public final class LocalMount implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(LocalMount.class);
  private static final Duration STOP_TIMEOUT = Duration.ofSeconds(3);

  private final String name;
  private final Path mountPoint;
  private final FuseDevice device;
  private final StateFile state;
  private final @Nullable DirtyLog dirtyLog;
  private final CachingBackend caching;
  private final FuseServer server;

  /**
   * Mounts with the same volume name, revision and claim share pages.
   *
   * @param revision empty for none
   * @param singleWriter whether no two mounts or programs write one file at once
   */
  public record Config(
      MountSource source,
      Path mountPoint,
      String volume,
      WritePolicy writePolicy,
      String revision,
      boolean singleWriter,
      MetadataTtl metadataTtl) {}

  private LocalMount(
      Config config, Backend backend, boolean readOnly, Path mountPoint, PageCache cache)
      throws IOException {
    this.mountPoint = mountPoint;
    name = config.volume();
    DescriptorLimit.raise(DescriptorLimit.SELF);
    var settings =
        new VolumeSettings(
            config.volume(), config.revision(), config.singleWriter(), config.metadataTtl());
    caching =
        new CachingBackend(
            backend, () -> settings, Volume.metadataResources(cache), /* isResumed= */ false);
    state = StateFile.inMemory();
    dirtyLog = config.writePolicy() == WritePolicy.WRITE_BACK ? DirtyLog.inMemory() : null;
    device = FuseMount.mount(mountPoint, SidecarLevel.CURRENT, readOnly);
    // Only root may let other users into a mount.
    var volume = new Volume(caching, () -> settings, dirtyLog, ThreadCredentials.uid() != 0);
    var handoff = new HandoffState(device, 0, Map.of(), List.of());
    server = FuseServer.start(handoff, MountHelper.local(device, mountPoint), volume, state, cache);
  }

  /** The cache stays the caller's to close, after this mount. */
  public static LocalMount start(Config config, PageCache cache, MeterRegistry registry)
      throws IOException {
    var mount =
        switch (config.source()) {
          case MountSource.Folder source -> ofFolder(config, source, cache);
          case MountSource.InBucket(var address) -> ofBucket(config, address, cache);
        };
    mount.server.fileSystem().publishMetrics(registry, config.volume());
    mount.caching.cache().publishMetrics(registry, config.volume());
    return mount;
  }

  private static LocalMount ofFolder(Config config, MountSource.Folder source, PageCache cache)
      throws IOException {
    Path origin = folder("origin", source.path());
    Path mountPoint = freeMountPoint(config);
    // The server would find its own mount in the origin, and wait for itself.
    if (mountPoint.startsWith(origin) && !mountPoint.equals(origin)) {
      throw new IOException(
          "mount point " + config.mountPoint() + " is inside the origin " + source.path());
    }
    try (var folder = Directories.open(Name.of(origin), OpenFlags.PATH | OpenFlags.DIRECTORY)) {
      var backend =
          new PosixBackend(
              folder, Impersonation.ofVisibleCallers(), source.throttle(), FdStore.NONE, Map.of());
      return new LocalMount(
          config, backend, Mounts.isReadOnlyThroughout(origin), mountPoint, cache);
    }
  }

  /** The credentials are this user's, so the machine's other users may not read it. */
  private static LocalMount ofBucket(Config config, BucketAddress address, PageCache cache)
      throws IOException {
    Path mountPoint = freeMountPoint(config);
    var owner = new Bucket.Owner(ThreadCredentials.uid(), ThreadCredentials.gid(), 0500);
    var bucket = new Bucket(address, BucketEnvironment.ofProcess(null), owner, Retries.DEFAULT);
    try {
      bucket.check();
      return new LocalMount(
          config, new BucketBackend(bucket, owner), /* readOnly= */ true, mountPoint, cache);
    } catch (IOException e) {
      bucket.close();
      throw e;
    }
  }

  private static Path freeMountPoint(Config config) throws IOException {
    removeIfDead(config.mountPoint());
    Path mountPoint = folder("mount point", config.mountPoint());
    if (FuseMount.isMounted(mountPoint)) {
      throw new IOException("mount point " + config.mountPoint() + " already has a Memlend mount");
    }
    return mountPoint;
  }

  /** Completes when someone unmounts it. */
  public CompletableFuture<@Nullable Void> ended() {
    return server.ended();
  }

  /** A mount whose server was killed stays in the way, and fails every call. */
  private static void removeIfDead(Path mountPoint) throws IOException {
    try (var folder = Directories.open(Name.of(mountPoint), OpenFlags.PATH)) {
      Path real = Files.readSymbolicLink(Path.of(Name.ofDescriptor(folder.fd()).toString()));
      if (FuseMount.isMounted(real) && !answers(folder)) {
        FuseMount.unmount(real);
      }
    } catch (ErrnoException e) {
      throw e.explained("mount point " + mountPoint);
    }
  }

  private static boolean answers(Descriptor folder) {
    try {
      VolumeStat.of(folder.fd());
      return true;
    } catch (ErrnoException e) {
      return !e.is(Errno.ENOTCONN);
    }
  }

  private static Path folder(String role, Path path) throws IOException {
    try (var _ = Directories.open(Name.of(path), OpenFlags.READ_ONLY | OpenFlags.DIRECTORY)) {
      return path.toRealPath();
    } catch (ErrnoException e) {
      throw e.explained(role + " " + path);
    }
  }

  @Override
  public void close() throws IOException {
    if (!ended().isDone() || ended().isCompletedExceptionally()) {
      FuseMount.unmount(mountPoint);
    }
    try {
      ended().get(STOP_TIMEOUT.toMillis(), TimeUnit.MILLISECONDS);
    } catch (TimeoutException | ExecutionException e) {
      LOG.warn("{} is still in use; its open files will fail once this process ends", mountPoint);
      ShutdownFlush.finish(Map.of(name, server.fileSystem()));
      return;
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return;
    }
    ShutdownFlush.finish(Map.of(name, server.fileSystem()));
    server.fileSystem().close();
    state.close();
    if (dirtyLog != null) {
      dirtyLog.close();
    }
    device.close();
  }
}
