package dev.memlend.e2e.fuzz;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.UnixSocket;
import dev.memlend.mount.FuseDevice;
import dev.memlend.sidecar.backend.Throttle;
import dev.memlend.sidecar.backend.posix.Impersonation;
import dev.memlend.sidecar.backend.posix.PosixBackend;
import dev.memlend.sidecar.fs.FileSystem;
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
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;

/** Stands where the kernel does, before a real file system. A socket takes the device's place. */
final class KernelSide implements AutoCloseable {
  static final int FORGET = 2;
  private static final int HEADER_BYTES = 40;
  private static final int AF_UNIX = 1;
  private static final int SOCK_SEQPACKET = 5;

  @SuppressWarnings("restricted")
  private static final MethodHandle SOCKETPAIR =
      Linker.nativeLinker()
          .downcallHandle(
              Linker.nativeLinker().defaultLookup().findOrThrow("socketpair"),
              FunctionDescriptor.of(JAVA_INT, JAVA_INT, JAVA_INT, JAVA_INT, ADDRESS));

  private final Arena arena = Arena.ofConfined();
  private final MemorySegment reply = arena.allocate(1 << 18);
  private final UnixSocket kernel;
  private final FuseDevice device;
  private final StateFile state = StateFile.inMemory();
  private final FileSystem fileSystem;
  private long unique;

  KernelSide(Path origin, PageCache cache) throws Throwable {
    var ends = arena.allocate(JAVA_INT, 2);
    assertThat((int) SOCKETPAIR.invokeExact(AF_UNIX, SOCK_SEQPACKET, 0, ends)).isZero();
    kernel = new UnixSocket(ends.getAtIndex(JAVA_INT, 0));
    kernel.setTimeout(Duration.ofMinutes(1));
    device = new FuseDevice(ends.getAtIndex(JAVA_INT, 1));
    var root = Directories.open(Name.of(origin), OpenFlags.PATH | OpenFlags.DIRECTORY);
    var callers = Impersonation.ofPodCallers(pid -> Optional.empty());
    var backend = new PosixBackend(root, callers, Throttle.NONE, FdStore.NONE, Map.of());
    var settings = new VolumeSettings("fuzz", "", /* singleWriter= */ true);
    var volume = new Volume(backend, () -> settings, null, /* hasOneUser= */ false);
    var handoff = new HandoffState(device, 0, Map.of(), List.of());
    var helper = MountHelper.local(device, origin);
    fileSystem = FuseServer.start(handoff, helper, volume, state, cache).fileSystem();
  }

  /** Returns the id that the reply must carry. */
  long send(int opcode, long node, byte[] body) throws IOException {
    var request = arena.allocate(HEADER_BYTES + body.length);
    unique += 2;
    request
        .asByteBuffer()
        .order(ByteOrder.nativeOrder())
        .putInt(HEADER_BYTES + body.length)
        .putInt(opcode)
        .putLong(unique)
        .putLong(node)
        .put(HEADER_BYTES, body);
    Io.write(kernel.fd(), request);
    return unique;
  }

  /** Checks each message on the way, and returns the body of the reply; null if it is an error. */
  ByteBuffer await(long request) throws IOException {
    while (true) {
      int length = Io.read(kernel.fd(), reply);
      var message =
          ByteBuffer.wrap(reply.asSlice(0, length).toArray(JAVA_BYTE))
              .order(ByteOrder.nativeOrder());
      assertThat(message.getInt()).as("the length in a reply").isEqualTo(length);
      int error = message.getInt();
      long answered = message.getLong();
      if (answered != 0) {
        // The kernel refuses any other, and the caller would wait for ever.
        assertThat(error).isBetween(-511, 0);
        assertThat(error == 0 || !message.hasRemaining()).as("an error has no body").isTrue();
      }
      if (answered == request) {
        return error == 0 ? message.slice().order(ByteOrder.nativeOrder()) : null;
      }
    }
  }

  @Override
  public void close() throws IOException {
    // A worker ends at its first failed read, so each needs one more request to wake it.
    Io.setNonBlocking(device.fd(), true);
    // The first to end completes the session. Another would go on to read the next one's device.
    while (Thread.getAllStackTraces().keySet().stream()
        .anyMatch(thread -> thread.getName().equals("fuse"))) {
      send(FORGET, 0, new byte[8]);
      LockSupport.parkNanos(100_000);
    }
    fileSystem.close();
    state.close();
    device.close();
    kernel.close();
    arena.close();
  }
}
