package dev.memlend.sidecar.fs;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.metadata.MetadataCache;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.WritePolicy;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.backend.MemoryBackend;
import dev.memlend.sidecar.backend.metadata.CachingBackend;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Notifications;
import dev.memlend.sidecar.fs.api.Operation;
import dev.memlend.sidecar.fs.api.Operation.Create;
import dev.memlend.sidecar.fs.api.Operation.Flush;
import dev.memlend.sidecar.fs.api.Operation.GetAttributes;
import dev.memlend.sidecar.fs.api.Operation.ListFolder;
import dev.memlend.sidecar.fs.api.Operation.Lookup;
import dev.memlend.sidecar.fs.api.Operation.MakeFolder;
import dev.memlend.sidecar.fs.api.Operation.MakeLink;
import dev.memlend.sidecar.fs.api.Operation.Open;
import dev.memlend.sidecar.fs.api.Operation.OpenFolder;
import dev.memlend.sidecar.fs.api.Operation.Read;
import dev.memlend.sidecar.fs.api.Operation.Release;
import dev.memlend.sidecar.fs.api.Operation.Remove;
import dev.memlend.sidecar.fs.api.Operation.Rename;
import dev.memlend.sidecar.fs.api.Operation.SetAttributes;
import dev.memlend.sidecar.fs.api.Operation.Write;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.recovery.DirtyLog;
import dev.memlend.sidecar.recovery.Link;
import dev.memlend.sidecar.recovery.NodeTable;
import dev.memlend.sidecar.recovery.StateFile;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;

/** Calls a file system as a kernel that caches nothing would, with no mount. */
final class MemoryMount implements AutoCloseable {

  private static final AtomicLong IDS = new AtomicLong();

  /** The nodes whose pages the kernel was told to drop. */
  final List<Long> invalidated = new CopyOnWriteArrayList<>();

  int uid;

  private final MemoryBackend backend;
  private final Path stateFolder;
  private final Supplier<VolumeSettings> settings;
  private final MetadataCache.Resources metadata;
  private final boolean writeBack;
  private final PageCache cache = PageCache.create(8 << 20, new SimpleMeterRegistry());
  private final Set<Long> handles = ConcurrentHashMap.newKeySet();
  private StateFile state;
  private DirtyLog log;
  private FileSystem fileSystem;
  private Call lastCall;
  private byte[] data;
  private List<String> listed;

  record File(long node, long handle, int flags, boolean keptPages) {}

  MemoryMount(MemoryBackend backend, Path stateFolder, WritePolicy policy) throws IOException {
    this(
        backend,
        stateFolder,
        policy,
        () -> new VolumeSettings("memory", "", /* singleWriter= */ false),
        null);
  }

  /** Without resources, its metadata cache has no agents. */
  MemoryMount(
      MemoryBackend backend,
      Path stateFolder,
      WritePolicy policy,
      Supplier<VolumeSettings> settings,
      MetadataCache.Resources metadata)
      throws IOException {
    this.backend = backend;
    this.settings = settings;
    this.metadata = metadata == null ? Volume.metadataResources(cache) : metadata;
    this.stateFolder = Files.createTempDirectory(stateFolder, "state");
    writeBack = policy == WritePolicy.WRITE_BACK;
    start();
  }

  private void start() throws IOException {
    backend.successorsHandles = handles;
    state = StateFile.open(stateFolder.resolve("state"), 1);
    log = writeBack ? DirtyLog.open(stateFolder.resolve("log"), 1) : null;
    var caching =
        new CachingBackend(backend, settings, metadata, /* isResumed= */ state.starts() > 1);
    var volume = new Volume(caching, settings, log, /* hasOneUser= */ false);
    fileSystem = new FileSystem(volume, new Kernel(), state, cache);
  }

  private void stop() {
    fileSystem.close();
    state.close();
    if (log != null) {
      log.close();
    }
  }

  /** A successor takes over, with only what would have outlived the process. */
  void kill() throws IOException {
    backend.dying = true;
    stop();
    backend.dying = false;
    start();
  }

  /** As if the server had died after the last call, and before its reply. */
  Result killAndResend() throws IOException {
    kill();
    var it = lastCall;
    return serve(new Call(it.id(), /* isResent= */ true, it.node(), 1, uid, uid, it.operation()))
        .join();
  }

  /** For a call that may be deferred. */
  CompletableFuture<Result> begin(long node, Operation operation) throws IOException {
    lastCall = new Call(IDS.addAndGet(2), /* isResent= */ false, node, 1, uid, uid, operation);
    return serve(lastCall);
  }

  long lastCallId() {
    return lastCall.id();
  }

  Result call(long node, Operation operation) throws IOException {
    try {
      return begin(node, operation).join();
    } catch (CompletionException e) {
      throw new ErrnoException(((ErrnoException) e.getCause()).errno());
    }
  }

  private CompletableFuture<Result> serve(Call call) throws IOException {
    var reply = new Reply();
    var result = fileSystem.serve(call, reply);
    if (result instanceof Result.Data(int length)) {
      data = reply.space.asSlice(0, length).toArray(JAVA_BYTE);
    }
    if ((result instanceof Result.Created made ? made.opened() : result)
        instanceof Result.Opened it) {
      handles.add(it.handle());
    }
    reply.afterwards.forEach(Runnable::run);
    if (result != Result.Status.DEFERRED) {
      reply.send(result);
    }
    return reply.result;
  }

  /** The bytes that the call answers with, as text. */
  String text(long node, Operation operation) throws IOException {
    assertThat(call(node, operation)).isInstanceOf(Result.Data.class);
    return new String(data, UTF_8);
  }

  long lookUp(String path) throws IOException {
    if (path.isEmpty()) {
      return NodeTable.ROOT;
    }
    if (call(parentOf(path), new Lookup(nameOf(path))) instanceof Result.Entry entry) {
      return entry.node();
    }
    throw new ErrnoException(Errno.ENOENT);
  }

  long parentOf(String path) throws IOException {
    return lookUp(path.substring(0, Math.max(0, path.lastIndexOf('/'))));
  }

  static Name nameOf(String path) {
    return Name.of(path.substring(path.lastIndexOf('/') + 1));
  }

  Stat stat(long node) throws IOException {
    return ((Result.Attributes) call(node, new GetAttributes(Operation.NO_HANDLE))).stat();
  }

  Stat change(long node, AttributeChange change) throws IOException {
    return ((Result.Attributes) call(node, new SetAttributes(Operation.NO_HANDLE, change))).stat();
  }

  long makeFolder(String path) throws IOException {
    return ((Result.Entry) call(parentOf(path), new MakeFolder(nameOf(path), 0777, 022))).node();
  }

  void link(String existing, String path) throws IOException {
    call(parentOf(path), new MakeLink(nameOf(path), lookUp(existing)));
  }

  void remove(String path) throws IOException {
    call(parentOf(path), new Remove(nameOf(path), stat(lookUp(path)).isDirectory()));
  }

  void rename(String from, String to, int flags) throws IOException {
    var source = new Link(parentOf(from), nameOf(from));
    call(source.parent(), new Rename(source, new Link(parentOf(to), nameOf(to)), flags));
  }

  /** Three entries fit in a reply. */
  List<String> list(String path) throws IOException {
    long node = lookUp(path);
    long handle = ((Result.Opened) call(node, new OpenFolder())).handle();
    var names = new ArrayList<String>();
    do {
      call(node, new ListFolder(handle, names.size(), 3, /* withNodes= */ false));
    } while (names.addAll(listed));
    call(node, new Release(handle, /* hasFlock= */ false));
    return names;
  }

  File create(String path, int flags) throws IOException {
    var made = (Result.Created) call(parentOf(path), new Create(nameOf(path), flags, 0666, 022));
    return new File(made.entry().node(), made.opened().handle(), flags, made.opened().keepPages());
  }

  File open(String path, int flags) throws IOException {
    try {
      return open(lookUp(path), flags);
    } catch (ErrnoException e) {
      if (!e.is(Errno.ESTALE)) {
        throw e;
      }
      return open(lookUp(path), flags);
    }
  }

  File open(long node, int flags) throws IOException {
    var opened = (Result.Opened) call(node, new Open(flags));
    return new File(node, opened.handle(), flags, opened.keepPages());
  }

  byte[] read(File file, long offset, int length) throws IOException {
    call(file.node, new Read(file.handle, offset, length));
    return data;
  }

  String read(File file) throws IOException {
    return new String(read(file, 0, 4096), UTF_8);
  }

  void write(File file, long offset, byte[] bytes) throws IOException {
    var write =
        new Write(
            file.handle,
            offset,
            MemorySegment.ofArray(bytes),
            file.flags,
            /* fromMapping= */ false,
            /* clearsSetId= */ true);
    assertThat(call(file.node, write)).isEqualTo(new Result.Count(bytes.length));
  }

  void write(File file, long offset, String text) throws IOException {
    write(file, offset, text.getBytes(UTF_8));
  }

  void close(File file) throws IOException {
    try {
      call(file.node, new Flush(file.handle, 0));
    } finally {
      call(file.node, new Release(file.handle, /* hasFlock= */ true));
    }
  }

  @Override
  public void close() {
    stop();
    cache.close();
  }

  void put(String path, String text) throws IOException {
    var file = create(path, OpenFlags.WRITE_ONLY | OpenFlags.TRUNCATE);
    write(file, 0, text);
    close(file);
  }

  String get(String path) throws IOException {
    var file = open(path, OpenFlags.READ_ONLY);
    String text = read(file);
    close(file);
    return text;
  }

  private final class Reply implements ReplyContext, ReplyContext.LateReply {
    final CompletableFuture<Result> result = new CompletableFuture<>();
    final List<Runnable> afterwards = new ArrayList<>();
    MemorySegment space;

    @Override
    public MemorySegment space(int bytes) {
      space = Arena.ofAuto().allocate(bytes);
      return space;
    }

    @Override
    public void reset() {
      space = null;
    }

    @Override
    public Listing listing(int maxEntries, boolean withNodes) {
      listed = new ArrayList<>();
      return new Listing() {
        @Override
        public boolean hasRoomFor(Name name) {
          return listed.size() < maxEntries;
        }

        @Override
        public void add(Name name, long inode, int type, long next, Result.Entry node) {
          listed.add(name.toString());
        }
      };
    }

    @Override
    public void whenFreed(Runnable task) {
      afterwards.add(task);
    }

    @Override
    public void followWith(Runnable task) {
      afterwards.add(task);
    }

    @Override
    public LateReply defer() {
      return this;
    }

    @Override
    public void send(Result answer) {
      result.complete(answer);
    }

    @Override
    public void fail(int errno) {
      result.completeExceptionally(new ErrnoException(errno));
    }
  }

  /** It has nothing cached, and so only takes note. */
  private final class Kernel implements Notifications {
    @Override
    public void expectWrites() {}

    @Override
    public void invalidateAttributes(long node) {}

    @Override
    public void invalidatePages(long node, long from) {
      invalidated.add(node);
    }

    @Override
    public void refreshAttributes(Name path, int user, int group) {}

    @Override
    public void store(long node, long offset, MemorySegment oneByte) {}
  }
}
