package dev.memlend.sidecar.fs;

import dev.memlend.client.PageCache;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Stat;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.mount.handoff.StoredFd;
import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.ReceiveBuffers;
import dev.memlend.sidecar.fuse.Session;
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

/** One mount being served: puts the operations together and starts the session. */
public final class FileSystem implements AutoCloseable {
  private final Scheduler sweeper = new Scheduler("retry-sweeper", 1);
  private final Tree tree;
  private final Locks locks;
  private final DeferredReplies lockWaiters;
  private final DeferredReplies invalidations;
  private final Republisher republisher;
  private final PageCharges charges;
  private final EarlyChecks earlyChecks;
  private final Session session;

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
    var retries = new Retries(sweeper);
    var files = new CachedFiles(nodes, volume, cache);
    var buffers = new ReceiveBuffers();
    var handles = new Handles(fdStore, files, buffers::expectWrites);
    var origin = new Origin(volume.root(), nodes, handles, retries, volume.impersonation());
    locks = new Locks(fdStore, handles, volume.impersonation());
    inherit(handoff.descriptors(), handles, locks);
    var intents = new Intents(state);
    charges = new PageCharges(nodes);
    var volumeWrites = new VolumeWrites(volume, intents, charges);
    var writeBack = new WriteBack(volume.dirtyLog(), handles, nodes, volumeWrites);
    var shown = new ShownAttributes(nodes, handles);
    var entries =
        new Entries(
            nodes, origin.folders(), files, new Permissions(volume.impersonation(), files), shown);
    tree =
        new Tree(
            nodes,
            origin,
            handles,
            files,
            retries,
            intents,
            volume.impersonation(),
            writeBack,
            entries,
            shown);
    republisher = new Republisher(tree);
    files.onChange(republisher::changed);

    var kernelCache = new KernelCache(handoff.device(), helper, nodes, retries);
    var handlers = new EnumMap<Op, Handler>(Op.class);
    new NameOps(tree).register(handlers);
    new AttributeOps(tree).register(handlers);
    new XattrOps(tree, kernelCache).register(handlers);
    new DirectoryOps(tree).register(handlers);
    earlyChecks = new EarlyChecks(tree);
    new OpenOps(tree, kernelCache, earlyChecks).register(handlers);
    invalidations = new DeferredReplies("invalidations", handoff.device(), intents);
    new FileOps(
            tree,
            kernelCache,
            new PageInvalidations(helper, invalidations),
            locks,
            new Reads(volume.throttle()),
            new Writes(volumeWrites, writeBack, volume.impersonation()),
            republisher)
        .register(handlers);
    lockWaiters = new DeferredReplies("lock-waiters", handoff.device(), intents);
    new LockOps(lockWaiters, handles, locks, kernelCache).register(handlers);
    var foreignCallers = new ForeignCallers(tree);
    handlers.replaceAll((op, handler) -> foreignCallers.guard(handler));
    handlers.replaceAll((op, handler) -> guarded(handler, writeBack, retries));
    session =
        Session.start(handoff.device(), handlers, buffers, handoff.requests(), helper::wasKilled);
  }

  public void publishMetrics(MeterRegistry registry, String volumeName) {
    Gauge.builder("memlend.mount.dirty", tree.writeBack(), WriteBack::heldBytes)
        .baseUnit("bytes")
        .description("Writes held under the write-back policy")
        .tag("volume", volumeName)
        .register(registry);
    Gauge.builder("memlend.mount.open.files", tree.handles(), Handles::size)
        .description("Files and directories open on the mount")
        .tag("volume", volumeName)
        .register(registry);
    Gauge.builder("memlend.mount.inodes", tree.nodes(), NodeTable::size)
        .description("Files that the kernel has looked up and not yet forgotten")
        .tag("volume", volumeName)
        .register(registry);
  }

  /** Completes once the mount is gone. */
  public CompletableFuture<@Nullable Void> ended() {
    return session.ended();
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
  private static Handler guarded(Handler handler, WriteBack writeBack, Retries retries) {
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
  public void stopHoldingWrites() {
    tree.writeBack().stop();
  }

  public boolean holdsWrites() {
    return tree.writeBack().holdsWrites();
  }

  /** The files with writes that are still held, or that the volume has refused since the stop. */
  public List<String> unwrittenFiles() {
    return Stream.concat(
            tree.writeBack().heldFiles().stream(), tree.writeBack().refusedFiles().stream())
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
    tree.writeBack().close();
    charges.close();
    earlyChecks.close();
    lockWaiters.close();
    invalidations.close();
    sweeper.close();
    locks.close();
    tree.origin().close();
    tree.retries().close();
    tree.handles().close();
  }
}
