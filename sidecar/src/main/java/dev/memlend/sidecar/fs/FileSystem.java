package dev.memlend.sidecar.fs;

import dev.memlend.client.PageCache;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Notifications;
import dev.memlend.sidecar.fs.api.Operation.Allocate;
import dev.memlend.sidecar.fs.api.Operation.CheckAccess;
import dev.memlend.sidecar.fs.api.Operation.Create;
import dev.memlend.sidecar.fs.api.Operation.CreateTemporary;
import dev.memlend.sidecar.fs.api.Operation.Flush;
import dev.memlend.sidecar.fs.api.Operation.Forget;
import dev.memlend.sidecar.fs.api.Operation.ForgetMany;
import dev.memlend.sidecar.fs.api.Operation.GetAttributes;
import dev.memlend.sidecar.fs.api.Operation.GetSpace;
import dev.memlend.sidecar.fs.api.Operation.GetXattr;
import dev.memlend.sidecar.fs.api.Operation.Interrupt;
import dev.memlend.sidecar.fs.api.Operation.Invalid;
import dev.memlend.sidecar.fs.api.Operation.ListFolder;
import dev.memlend.sidecar.fs.api.Operation.ListXattrs;
import dev.memlend.sidecar.fs.api.Operation.Lock;
import dev.memlend.sidecar.fs.api.Operation.Lookup;
import dev.memlend.sidecar.fs.api.Operation.MakeFolder;
import dev.memlend.sidecar.fs.api.Operation.MakeLink;
import dev.memlend.sidecar.fs.api.Operation.MakeNode;
import dev.memlend.sidecar.fs.api.Operation.MakeSymlink;
import dev.memlend.sidecar.fs.api.Operation.Open;
import dev.memlend.sidecar.fs.api.Operation.OpenFolder;
import dev.memlend.sidecar.fs.api.Operation.Read;
import dev.memlend.sidecar.fs.api.Operation.ReadLink;
import dev.memlend.sidecar.fs.api.Operation.Release;
import dev.memlend.sidecar.fs.api.Operation.Remove;
import dev.memlend.sidecar.fs.api.Operation.RemoveXattr;
import dev.memlend.sidecar.fs.api.Operation.Rename;
import dev.memlend.sidecar.fs.api.Operation.Seek;
import dev.memlend.sidecar.fs.api.Operation.SetAttributes;
import dev.memlend.sidecar.fs.api.Operation.SetXattr;
import dev.memlend.sidecar.fs.api.Operation.Sync;
import dev.memlend.sidecar.fs.api.Operation.Write;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.fs.handle.CachedFiles;
import dev.memlend.sidecar.fs.handle.Handles;
import dev.memlend.sidecar.fs.handle.OpenFileLimit;
import dev.memlend.sidecar.fs.kernel.DeferredReplies;
import dev.memlend.sidecar.fs.kernel.KernelCache;
import dev.memlend.sidecar.fs.kernel.PageInvalidations;
import dev.memlend.sidecar.fs.lock.LockOps;
import dev.memlend.sidecar.fs.lock.Locks;
import dev.memlend.sidecar.fs.node.Entries;
import dev.memlend.sidecar.fs.node.NodeResolver;
import dev.memlend.sidecar.fs.node.Permissions;
import dev.memlend.sidecar.fs.node.ReportedAttributes;
import dev.memlend.sidecar.fs.node.StaleRetryTracker;
import dev.memlend.sidecar.fs.node.UnsearchableFolders;
import dev.memlend.sidecar.fs.read.CachedReads;
import dev.memlend.sidecar.fs.write.Republisher;
import dev.memlend.sidecar.fs.write.VolumeWrites;
import dev.memlend.sidecar.fs.write.WriteBack;
import dev.memlend.sidecar.fs.write.Writes;
import dev.memlend.sidecar.recovery.Intents;
import dev.memlend.sidecar.recovery.NodeTable;
import dev.memlend.sidecar.recovery.StateFile;
import dev.memlend.sidecar.savings.SavingsMeter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.util.List;

/** One mount's file system: puts its parts together, and takes each call to the right one. */
public final class FileSystem implements AutoCloseable {
  private final StaleRetryTracker retries = new StaleRetryTracker();
  private final MountContext mount;
  private final Locks locks;
  private final Republisher republisher;
  private final OpenRevalidator revalidator;
  private final DeferredReplies lockWaiters;
  private final DeferredReplies invalidations;
  private final ForeignCallers foreignCallers;
  private final NameOps names;
  private final AttributeOps attributes;
  private final XattrOps xattrs;
  private final DeferredHandles deferredHandles;
  private final OpenOps opens;
  private final FolderOps folders;
  private final FileOps files;
  private final LockOps lockOps;
  private final SavingsMeter savings;
  private final CallTimer timer;
  private final CallTimer.Server untimed = this::serveUntimed;

  /** It takes over the backend, and resumes what a predecessor left there and in the state file. */
  public FileSystem(Volume volume, Notifications kernel, StateFile state, PageCache cache)
      throws ErrnoException {
    var backend = volume.backend();
    NodeTable nodes;
    try (var root = backend.root()) {
      nodes = new NodeTable(state, root.stat().identity());
    }
    var cachedFiles = new CachedFiles(nodes, volume.settings(), cache);
    var handles = new Handles(backend, cachedFiles, kernel);
    locks = new Locks(backend, handles);
    var saved = backend.takeSaved();
    handles.inherit(saved);
    locks.inherit(saved);

    var intents = new Intents(state);
    var volumeWrites = new VolumeWrites(nodes, intents);
    var writeBack = new WriteBack(volume.dirtyLog(), handles, nodes, volumeWrites);
    var resolver = new NodeResolver(backend, nodes, handles, retries);
    var permissions = new Permissions(backend);
    var reported = new ReportedAttributes(nodes, handles);
    var entries =
        new Entries(nodes, handles, resolver.folders(), permissions, reported, volume.hasOneUser());
    var kernelCache = new KernelCache(kernel, nodes, retries);
    mount =
        new MountContext(
            backend,
            nodes,
            resolver,
            new UnsearchableFolders(backend, nodes, resolver),
            handles,
            cachedFiles,
            retries,
            intents,
            permissions,
            writeBack,
            entries,
            reported,
            kernelCache,
            new IdleFiles());
    republisher = new Republisher(nodes, resolver, cachedFiles);
    cachedFiles.onChange(republisher::changed);
    revalidator = new OpenRevalidator(mount);
    lockWaiters = new DeferredReplies("lock-waiters", intents);
    invalidations = new DeferredReplies("invalidations", intents);

    savings = new SavingsMeter(volume.settings(), cache);
    timer = new CallTimer(savings, backend);
    foreignCallers = new ForeignCallers(mount);
    deferredHandles = new DeferredHandles(mount);
    names = new NameOps(mount, deferredHandles);
    attributes = new AttributeOps(mount);
    xattrs = new XattrOps(mount);

    opens = new OpenOps(mount, revalidator, deferredHandles);
    folders = new FolderOps(mount);
    files =
        new FileOps(
            mount,
            new PageInvalidations(kernel, invalidations),
            locks,
            new Writes(volumeWrites, writeBack),
            republisher,
            new CachedReads(savings.volumeTimes));
    lockOps = new LockOps(lockWaiters, handles, locks, kernelCache);
  }

  /**
   * Serves a call on the calling thread, for as long as the volume takes. An {@link ErrnoException}
   * is the caller's error.
   */
  public Result serve(Call call, ReplyContext reply) throws IOException {
    return timer.serve(call, reply, untimed);
  }

  private Result serveUntimed(Call call, ReplyContext reply) throws IOException {
    OpenFileLimit.check(call);
    // Every other call must find its node's logged writes on the volume.
    if (!(call.operation() instanceof Write)) {
      mount.writeBack().drain(call.node());
    }
    try {
      foreignCallers.check(call);
      deferredHandles.reopenIfLost(call);
      if (call.operation() instanceof Remove || call.operation() instanceof Rename) {
        mount.idleFiles().closeAll();
      }
      return dispatch(call, reply);
    } catch (ErrnoException e) {
      if (e.is(Errno.ESTALE)) {
        retries.refused(call);
      }
      throw e;
    }
  }

  private Result dispatch(Call call, ReplyContext reply) throws IOException {
    return switch (call.operation()) {
      case Read read -> files.read(read, reply);
      case Write write -> files.write(call, write, reply);
      case Flush flush -> files.flush(flush);
      case Release release -> files.release(release);
      case Sync sync -> files.sync(call, sync);
      case Seek seek -> files.seek(call, seek, reply);
      case Allocate allocate -> files.allocate(call, allocate);
      case ListFolder list -> folders.list(call, list, reply);
      case Open open -> opens.open(call, open);
      case OpenFolder _ -> folders.open(call);
      case Create create -> opens.create(call, create);
      case CreateTemporary create -> opens.createTemporary(call, create);
      case Lookup lookup -> names.lookUp(call, lookup.name());
      case Forget forget -> names.forget(List.of(forget));
      case ForgetMany forget -> names.forget(forget.nodes());
      case MakeFolder folder -> names.makeFolder(call, folder);
      case MakeNode node -> names.makeNode(call, node);
      case MakeSymlink symlink -> names.makeSymlink(call, symlink);
      case MakeLink link -> names.makeLink(call, link);
      case Remove remove -> names.remove(call, remove);
      case Rename rename -> names.rename(call, rename);
      case GetAttributes get -> attributes.get(call, get);
      case SetAttributes set -> attributes.set(call, set);
      case CheckAccess check -> attributes.checkAccess(call, check.access());
      case ReadLink _ -> attributes.readLink(call, reply);
      case GetSpace _ -> attributes.space(call);
      case GetXattr get -> xattrs.get(call, get, reply);
      case ListXattrs list -> xattrs.list(call, list, reply);
      case SetXattr set -> xattrs.set(call, set);
      case RemoveXattr remove -> xattrs.remove(call, remove.name());
      case Lock lock -> lockOps.lock(call, lock, reply);
      case Interrupt interrupt -> lockOps.interrupt(interrupt.callId());
      case Invalid invalid -> throw new ErrnoException(invalid.errno());
    };
  }

  public void publishMetrics(MeterRegistry registry, String volumeName) {
    savings.publishMetrics(registry, volumeName);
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

  /** From now on it writes through, and passes on what it has logged as fast as it can. */
  public void stopLoggingWrites() {
    mount.writeBack().stop();
  }

  public boolean hasLoggedWrites() {
    return mount.writeBack().hasLoggedWrites();
  }

  /** The files with writes that are still in the log, or that the volume refused since the stop. */
  public List<String> unwrittenFiles() {
    return mount.writeBack().unwrittenFiles();
  }

  /** Offers other mounts the written pages that are due to them. It goes on serving. */
  public void finishOffers() {
    republisher.close();
    savings.share();
  }

  /** Only once the last call has returned, and no write is in the log. */
  @Override
  public void close() {
    finishOffers();
    mount.writeBack().close();
    revalidator.close();
    lockWaiters.close();
    invalidations.close();
    locks.close();
    mount.resolver().close();
    retries.close();
    mount.idleFiles().close();
    mount.handles().close();
    mount.nodes().detach();
    mount.backend().close();
  }
}
