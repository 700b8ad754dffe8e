package dev.memlend.sidecar;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.linux.UnixSocket;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.handoff.StoredFd;
import dev.memlend.sidecar.backend.Throttle;
import dev.memlend.sidecar.backend.posix.Impersonation;
import dev.memlend.sidecar.backend.posix.PosixBackend;
import dev.memlend.sidecar.fs.Volume;
import dev.memlend.sidecar.fuse.FuseServer;
import dev.memlend.sidecar.recovery.FdStore;
import dev.memlend.sidecar.recovery.HandoffState;
import dev.memlend.sidecar.recovery.MountHelper;
import dev.memlend.sidecar.recovery.StateFile;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Stands in for the kernel and the node plugin, before a real server of a folder. A socket takes
 * the device's place, so it needs no mount, and can hold up what a kernel would do at once.
 */
final class SocketKernel implements AutoCloseable {
  static final int LOOKUP = 1;
  static final int OPEN = 14;
  static final int WRITE = 16;
  static final int RELEASE = 18;
  static final int SETLKW = 33;
  static final long RESENT = Long.MIN_VALUE;

  private static final int AF_UNIX = 1;
  private static final int SOCK_SEQPACKET = 5;
  private static final MethodHandle SOCKETPAIR =
      libc("socketpair", FunctionDescriptor.of(JAVA_INT, JAVA_INT, JAVA_INT, JAVA_INT, ADDRESS));
  private static final MethodHandle UMASK =
      libc("umask", FunctionDescriptor.of(JAVA_INT, JAVA_INT));
  private static final AtomicLong IDS = new AtomicLong();

  /** The descriptors that a plugin would have copies of. */
  final Map<StoredFd, Integer> stored = new ConcurrentHashMap<>();

  /** The nodes whose pages cannot be invalidated until {@link #resume}. */
  final Set<Long> stuckNodes = ConcurrentHashMap.newKeySet();

  final AtomicInteger stuckInvalidations = new AtomicInteger();

  private final CompletableFuture<Void> resumed = new CompletableFuture<>();
  private final Map<Long, CompletableFuture<ByteBuffer>> replies = new ConcurrentHashMap<>();
  private final UnixSocket socket;
  private final FuseDevice device;

  private final StateFile state;
  private final FuseServer server;
  private final Thread receiver;

  record File(long node, long handle) {}

  SocketKernel(Path folder, StateFile state, Map<StoredFd, Integer> inherited, PageCache cache)
      throws Throwable {
    this.state = state;
    var ends = Arena.ofAuto().allocate(JAVA_INT, 2);
    assertThat((int) SOCKETPAIR.invokeExact(AF_UNIX, SOCK_SEQPACKET, 0, ends)).isZero();
    socket = new UnixSocket(ends.getAtIndex(JAVA_INT, 0));
    device = new FuseDevice(ends.getAtIndex(JAVA_INT, 1));
    var root = Directories.open(Name.of(folder), OpenFlags.PATH | OpenFlags.DIRECTORY);
    // A server clears its process's umask, which the other tests of this JVM need.
    int umask = (int) UMASK.invokeExact(0);
    var plugin = new Plugin();
    var backend =
        new PosixBackend(root, Impersonation.ofVisibleCallers(), Throttle.NONE, plugin, inherited);
    var _ = (int) UMASK.invokeExact(umask);
    var settings = new VolumeSettings("test", "", /* singleWriter= */ true);
    server =
        FuseServer.start(
            new HandoffState(device, 0, inherited, List.of()),
            plugin,
            new Volume(backend, () -> settings, null, /* hasOneUser= */ false),
            state,
            cache);
    receiver = Thread.ofPlatform().daemon().start(this::receive);
  }

  static long newId() {
    return IDS.addAndGet(2);
  }

  static ByteBuffer body(int bytes) {
    return ByteBuffer.allocate(bytes).order(ByteOrder.nativeOrder());
  }

  /** The future has the reply's body, or fails with its errno. */
  CompletableFuture<ByteBuffer> send(long unique, int opcode, long node, ByteBuffer body)
      throws IOException {
    var reply = new CompletableFuture<ByteBuffer>();
    replies.put(unique, reply);
    var request = body(40 + body.capacity());
    request.putInt(request.capacity()).putInt(opcode).putLong(unique).putLong(node);
    request
        .putInt(ThreadCredentials.uid())
        .putInt(ThreadCredentials.gid())
        .put(40, body, 0, body.capacity());
    try (var arena = Arena.ofConfined()) {
      Io.write(
          socket.fd(),
          arena.allocate(request.capacity()).copyFrom(MemorySegment.ofBuffer(request.clear())));
    }
    return reply;
  }

  File open(String name, int flags) throws IOException {
    long node =
        send(newId(), LOOKUP, 1, ByteBuffer.wrap((name + "\0").getBytes(UTF_8))).join().getLong();
    return new File(node, send(newId(), OPEN, node, body(8).putInt(flags)).join().getLong());
  }

  CompletableFuture<ByteBuffer> write(long unique, File file, int flags, String text)
      throws IOException {
    var body = body(40 + text.length()).putLong(file.handle).putInt(16, text.length());
    return send(unique, WRITE, file.node, body.putInt(32, flags).put(40, text.getBytes(UTF_8)));
  }

  /** Waits for a lock on the first byte. */
  CompletableFuture<ByteBuffer> lock(File file, long owner, int type) throws IOException {
    return send(
        newId(), SETLKW, file.node, body(48).putLong(file.handle).putLong(owner).putInt(32, type));
  }

  void release(File file) throws IOException {
    send(newId(), RELEASE, file.node, body(24).putLong(file.handle)).join();
  }

  void resume() {
    resumed.complete(null);
  }

  private void receive() {
    try (var arena = Arena.ofConfined()) {
      var buffer = arena.allocate(4096);
      for (int length; (length = Io.read(socket.fd(), buffer)) > 0; ) {
        var message = body(length).put(0, buffer.asSlice(0, length).toArray(JAVA_BYTE));
        var reply = replies.remove(message.getLong(8));
        if (reply != null && message.getInt(4) == 0) {
          reply.complete(message.position(16));
        } else if (reply != null) {
          reply.completeExceptionally(new ErrnoException(-message.getInt(4)));
        }
      }
    } catch (ErrnoException e) {
      replies.values().forEach(reply -> reply.completeExceptionally(e));
    }
  }

  @SuppressWarnings("restricted")
  private static MethodHandle libc(String name, FunctionDescriptor signature) {
    var linker = Linker.nativeLinker();
    return linker.downcallHandle(linker.defaultLookup().findOrThrow(name), signature);
  }

  @Override
  public void close() throws ExecutionException, TimeoutException {
    resume();
    try {
      CompletableFuture.allOf(replies.values().toArray(CompletableFuture<?>[]::new))
          .get(30, TimeUnit.SECONDS);
      socket.shutDown();
      receiver.join();
      server.ended().get(30, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      throw new IllegalStateException(e);
    }
    server.fileSystem().close();
    state.close();

    device.close();
    socket.close();
  }

  private final class Plugin implements FdStore, MountHelper {
    @Override
    public void keep(StoredFd key, int fd) {
      stored.put(key, fd);
    }

    @Override
    public void drop(StoredFd key) {
      stored.remove(key);
    }

    @Override
    public void invalidatePages(long node, long from) {
      if (stuckNodes.contains(node)) {
        stuckInvalidations.incrementAndGet();
        resumed.join();
      }
    }

    @Override
    public void refreshAttributes(Name path, int uid, int gid) {}

    @Override
    public boolean wasKilled(int pid) {
      return false;
    }
  }
}
