package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.invoke.MethodHandle;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;

/**
 * The socket calls of librdmacm, which carry a stream of bytes over RDMA. They copy it through two
 * small registered buffers for each connection, so no other memory is ever pinned. Thread-safe.
 */
@SuppressWarnings("restricted")
public final class Rsockets {
  /** Its two buffers of 128 KiB, and the queues of a real device. */
  private static final int PINNED_BYTES_PER_CONNECTION = 320 << 10;

  private static final int MOST_CONNECTIONS = 256;
  private static final int SLOTS_PER_START = 4;
  private static final int MOST_GROWTH_ATTEMPTS = 1000;
  private static final int RLIMIT_MEMLOCK = 8;

  /**
   * Every function is called as if it took six integers, which Linux's calling conventions allow.
   */
  private static final MethodHandle CALL =
      Linker.nativeLinker()
          .downcallHandle(
              FunctionDescriptor.of(
                  JAVA_LONG, Collections.nCopies(6, JAVA_LONG).toArray(MemoryLayout[]::new)),
              Linker.Option.captureCallState("errno"));

  /** The functions in use. */
  enum Function {
    RSOCKET,
    RBIND,
    RLISTEN,
    RACCEPT,
    RCONNECT,
    RCLOSE,
    RRECV,
    RSEND,
    RPOLL,
    RGETSOCKNAME,
    RGETSOCKOPT,
    RFCNTL,
    IBV_GET_DEVICE_LIST,
    IBV_FREE_DEVICE_LIST
  }

  private final Map<Function, MemorySegment> functions = new EnumMap<>(Function.class);

  private int mostConnections;

  private Rsockets(SymbolLookup library) {
    for (var function : Function.values()) {
      functions.put(function, library.findOrThrow(function.name().toLowerCase(Locale.ROOT)));
    }
  }

  /** Call it once in a process. The exception's message says what is missing. */
  public static Rsockets load() throws IOException {
    Rsockets loaded;
    try {
      loaded = new Rsockets(SymbolLookup.libraryLookup("librdmacm.so.1", Arena.global()));
    } catch (IllegalArgumentException _) {
      throw new IOException(
          "the library librdmacm.so.1 is missing (on Debian: librdmacm1 and ibverbs-providers)");
    }
    if (loaded.countDevices() == 0) {
      throw new IOException(
          "there is no RDMA device in /dev/infiniband that libibverbs has a provider for");
    }
    if (!Files.isWritable(Path.of("/dev/infiniband/rdma_cm"))) {
      throw new IOException(
          "/dev/infiniband/rdma_cm is missing or not writable (the module rdma_ucm makes it)");
    }
    loaded.mostConnections = loaded.growEventTable(connectionsWithinLockedMemory());
    return loaded;
  }

  /** How many this process may have, with one to spare. */
  public int mostConnections() {
    return mostConnections;
  }

  /**
   * The library's event thread keeps a table of connections. In version 44, which Debian 12 has, it
   * goes on using the old table after it has grown it, and so corrupts memory. Only as that thread
   * starts does the table grow safely. So this starts it, with a connection that is begun and
   * dropped, until there is room for all. Returns for how many there is.
   */
  private int growEventTable(int wanted) throws ErrnoException {
    // The first real connection starts it once more. The thread takes one slot, and one is spare.
    int room = SLOTS_PER_START - 2;
    for (int attempt = 0; room < wanted && attempt < MOST_GROWTH_ATTEMPTS; attempt++) {
      try (var socket = RdmaSocket.open(this, InetAddress.getLoopbackAddress())) {
        try {
          room += socket.beginConnect(InetAddress.getLoopbackAddress(), 0) ? SLOTS_PER_START : 0;
        } catch (ErrnoException _) {
          // It failed too soon to need the thread.
        }
      }
    }
    return Math.min(room, wanted);
  }

  private static int connectionsWithinLockedMemory() throws ErrnoException {
    try (var scratch = Scratch.borrow()) {
      Syscall.PRLIMIT.call(scratch, 0, RLIMIT_MEMLOCK, 0, scratch.result().address(), 0, 0);
      long limit = scratch.result().get(JAVA_LONG, 0);
      return limit < 0
          ? MOST_CONNECTIONS
          : Math.clamp(limit / PINNED_BYTES_PER_CONNECTION - 1, 0, MOST_CONNECTIONS);
    }
  }

  /** For a function that returns an int, and -1 on failure. */
  int call(Function function, long a, long b, long c, long d, long e) throws ErrnoException {
    try (var scratch = Scratch.borrow()) {
      int result = (int) invoke(function, scratch, a, b, c, d, e);
      if (result < 0) {
        throw new ErrnoException(scratch.errno());
      }
      return result;
    }
  }

  private int countDevices() {
    try (var scratch = Scratch.borrow()) {
      long list =
          invoke(Function.IBV_GET_DEVICE_LIST, scratch, scratch.result().address(), 0, 0, 0, 0);
      if (list == 0) {
        return 0;
      }
      invoke(Function.IBV_FREE_DEVICE_LIST, scratch, list, 0, 0, 0, 0);
      return scratch.result().get(JAVA_INT, 0);
    }
  }

  private long invoke(Function function, Scratch scratch, long a, long b, long c, long d, long e) {
    try {
      return (long)
          CALL.invokeExact(
              requireNonNull(functions.get(function)), scratch.callState, a, b, c, d, e, 0L);
    } catch (Throwable t) {
      throw new IllegalStateException("cannot call " + function, t);
    }
  }
}
