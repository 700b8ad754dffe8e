package dev.memlend.sidecar;

import dev.memlend.client.PageCache;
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
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Throttle;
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
  private final FuseServer server;

  /**
   * Mounts with the same volume name, revision and claim share pages.
   *
   * @param revision empty for none
   * @param singleWriter whether no two mounts or programs write one file at once
   */
  public record Config(
      Path origin,
      Path mountPoint,
      String volume,
      WritePolicy writePolicy,
      Throttle throttle,
      String revision,
      boolean singleWriter) {
    /** With no revision, for any number of writers. */
    public Config(
        Path origin, Path mountPoint, String volume, WritePolicy writePolicy, Throttle throttle) {
      this(origin, mountPoint, volume, writePolicy, throttle, "", /* singleWriter= */ false);
    }
  }

  private LocalMount(Config config, Path origin, Path mountPoint, PageCache cache)
      throws IOException {
    this.mountPoint = mountPoint;
    name = config.volume();
    DescriptorLimit.raise(DescriptorLimit.SELF);
    Backend backend;
    try (var folder = Directories.open(Name.of(origin), OpenFlags.PATH | OpenFlags.DIRECTORY)) {
      state = StateFile.inMemory();
      dirtyLog = config.writePolicy() == WritePolicy.WRITE_BACK ? DirtyLog.inMemory() : null;
      device =
          FuseMount.mount(mountPoint, SidecarLevel.CURRENT, Mounts.isReadOnlyThroughout(origin));
      backend =
          new PosixBackend(
              folder, Impersonation.ofVisibleCallers(), config.throttle(), FdStore.NONE, Map.of());
    }
    var settings = new VolumeSettings(config.volume(), config.revision(), config.singleWriter());
    // Only root may let other users into a mount.
    var volume = new Volume(backend, () -> settings, dirtyLog, ThreadCredentials.uid() != 0);
    var handoff = new HandoffState(device, 0, Map.of(), List.of());
    server = FuseServer.start(handoff, MountHelper.local(device, mountPoint), volume, state, cache);
  }

  /** The cache stays the caller's to close, after this mount. */
  public static LocalMount start(Config config, PageCache cache, MeterRegistry registry)
      throws IOException {
    Path origin = folder("origin", config.origin());
    removeIfDead(config.mountPoint());
    Path mountPoint = folder("mount point", config.mountPoint());
    if (FuseMount.isMounted(mountPoint)) {
      throw new IOException("mount point " + config.mountPoint() + " already has a Memlend mount");
    }
    // The server would find its own mount in the origin, and wait for itself.
    if (mountPoint.startsWith(origin) && !mountPoint.equals(origin)) {
      throw new IOException(
          "mount point " + config.mountPoint() + " is inside the origin " + config.origin());
    }
    var mount = new LocalMount(config, origin, mountPoint, cache);
    mount.server.fileSystem().publishMetrics(registry, config.volume());
    return mount;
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
