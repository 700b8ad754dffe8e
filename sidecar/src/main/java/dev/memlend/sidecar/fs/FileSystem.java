package dev.memlend.sidecar.fs;

import dev.memlend.client.PageCache;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Stat;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.mount.handoff.StoredFd;
import dev.memlend.sidecar.fuse.FuseServer;
import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.ReceiveBuffers;
import dev.memlend.sidecar.recovery.FdStore;
import dev.memlend.sidecar.recovery.HandoffState;
import dev.memlend.sidecar.recovery.Intents;
import dev.memlend.sidecar.recovery.MountHelper;
import dev.memlend.sidecar.recovery.NodeTable;
import dev.memlend.sidecar.recovery.StateFile;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One mount being served: puts the operations together and starts the server. */
public final class FileSystem implements AutoCloseable {
  private final Scheduler sweeper = new Scheduler("retry-sweeper", 1);
  private final MountContext mount;
  private final Locks locks;
  private final DeferredReplies lockWaiters;
  private final DeferredReplies invalidations;
  private final Republisher republisher;
  private final PageCharges charges;
  private final OpenRevalidator revalidator;
  private final FuseServer server;

  public FileSystem(
      Volume volume,
      HandoffState handoff,
      FdStore fdStore,
      MountHelper helper,
      StateFile state,
      PageCache cache)
      throws ErrnoException {
    ThreadCredentials.clearUmask();
    var nodes = new NodeTable(state, Stat.of(volume.root()).identity());
    var retries = new StaleRetryTracker(sweeper);
    var files = new CachedFiles(nodes, volume, cache);
    var buffers = new ReceiveBuffers();
    var handles = new Handles(fdStore, files, buffers::expectWrites);
    var resolver = new NodeResolver(volume.root(), nodes, handles, retries, volume.impersonation());
    locks = new Locks(fdStore, handles, volume.impersonation());
    inherit(handoff.descriptors(), handles, locks);
    var intents = new Intents(state);
    charges = new PageCharges(nodes);
    var volumeWrites = new VolumeWrites(volume, intents, charges);
    var writeBack = new WriteBack(volume.dirtyLog(), handles, nodes, volumeWrites);
    var shown = new ReportedAttributes(nodes, handles);
    var entries =
        new Entries(
            nodes,
            resolver.folders(),
            files,
            new Permissions(volume.impersonation(), files),
            shown);
    mount =
        new MountContext(
            nodes,
            resolver,
            handles,
            files,
            retries,
            intents,
            volume.impersonation(),
            writeBack,
            entries,
            shown);
    republisher = new Republisher(mount);
    files.onChange(republisher::changed);

    var kernelCache = new KernelCache(handoff.device(), helper, nodes, retries);
    var handlers = new EnumMap<Op, Handler>(Op.class);
    new NameOps(mount).register(handlers);
    new AttributeOps(mount).register(handlers);
    new XattrOps(mount, kernelCache).register(handlers);
    new DirectoryOps(mount).register(handlers);
    revalidator = new OpenRevalidator(mount);
    new OpenOps(mount, kernelCache, revalidator).register(handlers);
    invalidations = new DeferredReplies("invalidations", handoff.device(), intents);
    new FileOps(
            mount,
            kernelCache,
            new PageInvalidations(helper, invalidations),
            locks,
            new CachedReads(volume.throttle()),
            new Writes(volumeWrites, writeBack, volume.impersonation()),
            republisher)
        .register(handlers);
    lockWaiters = new DeferredReplies("lock-waiters", handoff.device(), intents);
    new LockOps(lockWaiters, handles, locks, kernelCache).register(handlers);
    var foreignCallers = new ForeignCallers(mount);
    handlers.replaceAll((op, handler) -> foreignCallers.guard(handler));
    handlers.replaceAll((op, handler) -> guarded(handler, writeBack, retries));
    server =
        FuseServer.start(
            handoff.device(), handlers, buffers, handoff.requests(), helper::wasKilled);
  }

  public void publishMetrics(MeterRegistry registry, String volumeName) {
    Gauge.builder("memlend.mount.dirty", mount.writeBack(), WriteBack::loggedBytes)
        .baseUnit("bytes")
        .description("Writes held under the write-back policy")
        .tag("volume", volumeName)
        .register(registry);
    Gauge.builder("memlend.mount.open.files", mount.handles(), Handles::size)
        .description("Files and directories open on the mount")
        .tag("volume", volumeName)
        .register(registry);
    Gauge.builder("memlend.mount.inodes", mount.nodes(), NodeTable::size)
        .description("Files that the kernel has looked up and not yet forgotten")
        .tag("volume", volumeName)
        .register(registry);
  }

  /** Completes once the mount is gone. */
  public CompletableFuture<@Nullable Void> ended() {
    return server.ended();
  }

  private static void inherit(Map<StoredFd, Integer> descriptors, Handles handles, Locks locks)
      throws ErrnoException {
    descriptors.forEach(
        (stored, fd) -> {
          if (stored.lockOwner().isEmpty()) {
            handles.inherit(stored, fd);
          }
        });
    locks.inherit(descriptors);
  }

  /** Every request but a write finds its node's held writes on the volume. */
  private static Handler guarded(Handler handler, WriteBack writeBack, StaleRetryTracker retries) {
    return (request, reply) -> {
      OpenFileLimit.check(request);
      if (request.op() != Op.WRITE) {
        writeBack.drain(request.node());
      }
      try {
        handler.handle(request, reply);
      } catch (ErrnoException e) {
        if (e.is(Errno.ESTALE)) {
          retries.refused(request);
        }
        throw e;
      }
    };
  }

  /** From now on it writes through, and passes on what it holds as fast as it can. */
  public void stopLoggingWrites() {
    mount.writeBack().stop();
  }

  public boolean hasLoggedWrites() {
    return mount.writeBack().hasLoggedWrites();
  }

  /** The files with writes that are still held, or that the volume has refused since the stop. */
  public List<String> unwrittenFiles() {
    return Stream.concat(
            mount.writeBack().filesInLog().stream(), mount.writeBack().refusedFiles().stream())
        .distinct()
        .toList();
  }

  /** Offers other mounts the written pages that are due to them. It goes on serving. */
  public void finishOffers() {
    republisher.close();
  }

  /** Only once it has {@link #ended}, and holds no writes. */
  @Override
  public void close() {
    finishOffers();
    mount.writeBack().close();
    charges.close();
    revalidator.close();
    lockWaiters.close();
    invalidations.close();
    sweeper.close();
    locks.close();
    mount.resolver().close();
    mount.retries().close();
    mount.handles().close();
  }
}
