package dev.memlend.plugin.supervisor;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Mapping;
import dev.memlend.linux.Poll;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.RequestHeader;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Reads a connection while it has no sidecar, and keeps the requests for the next one. Merely
 * holding the device would deadlock: kubelet stats the mount before it restarts a container or
 * deletes a pod. Confined to its supervisor's thread.
 */
final class PendingRequests implements AutoCloseable {
  /**
   * The app's containers start while the first sidecar's JVM does, and their start must not fail.
   */
  private static final Duration FIRST_START_GRACE = Duration.ofSeconds(30);

  private static final Duration RESTART_GRACE = Duration.ofSeconds(2);

  /**
   * Twice kubelet's longest back-off. Only writeback of mapped files, which no signal ends, is
   * failed after it.
   */
  private static final Duration LONGEST_WRITEBACK = Duration.ofMinutes(10);

  private static final Duration SWEEP = Duration.ofMillis(250);

  private static final int MAX_HELD_REQUESTS = 8192;
  private static final long MAX_HELD_BYTES = 8 << 20;

  // FUSE's opcodes.
  private static final int FORGET = 2;
  private static final int RELEASE = 18;
  private static final int RELEASEDIR = 29;
  private static final int SETLKW = 33;
  private static final int INTERRUPT = 36;
  private static final int BATCH_FORGET = 42;

  /** Nobody waits for these, and the next sidecar needs them to free what they name. */
  private static final Set<Integer> NEVER_FAILED =
      Set.of(FORGET, BATCH_FORGET, RELEASE, RELEASEDIR);

  private final FuseDevice device;
  private final PodCallers callers;
  private final Duration grace;
  private final Mapping buffer;
  private final Map<Long, Held> held = new LinkedHashMap<>();
  private long heldBytes;
  private OptionalLong graceStart = OptionalLong.empty();
  private long lastSweep = System.nanoTime();

  @SuppressWarnings("ArrayRecordComponent") // Never compared.
  private record Held(RequestHeader request, byte[] bytes, boolean fromWorkload, long sinceNanos) {}

  PendingRequests(FuseDevice device, PodCallers callers, boolean firstStart) throws ErrnoException {
    this.device = device;
    this.callers = callers;
    grace = firstStart ? FIRST_START_GRACE : RESTART_GRACE;
    // A caller that is killed takes its request back, so a readable device may yet be empty.
    Io.setNonBlocking(device.fd(), true);
    buffer = Mapping.anonymous(FuseDevice.REQUEST_BYTES);
  }

  FuseDevice device() {
    return device;
  }

  /** How soon {@link #sweep} is due. */
  Duration timeUntilSweep() {
    return held.isEmpty() ? Poll.NO_TIMEOUT : SWEEP;
  }

  /** Reads one request, if there is one. */
  void receive() throws ErrnoException {
    MemorySegment bytes;
    try {
      bytes = device.receive(buffer.memory());
    } catch (ErrnoException e) {
      if (e.is(Errno.EAGAIN)) {
        return;
      }
      throw e;
    }
    var request = RequestHeader.of(bytes);
    if (request.opcode() == INTERRUPT) {
      interrupt(held.get(bytes.get(JAVA_LONG_UNALIGNED, RequestHeader.BYTES)));
    } else if (held.size() < MAX_HELD_REQUESTS && heldBytes + bytes.byteSize() <= MAX_HELD_BYTES) {
      hold(request, bytes.toArray(JAVA_BYTE));
    } else if (request.opcode() != FORGET && request.opcode() != BATCH_FORGET) {
      device.answer(request.unique(), Errno.ENOTCONN);
    }
  }

  /** Fails the requests that should wait no longer. */
  void sweep() throws ErrnoException {
    if (System.nanoTime() - lastSweep >= SWEEP.toNanos()) {
      lastSweep = System.nanoTime();
      for (var entry : List.copyOf(held.values())) {
        failIfDue(entry);
      }
    }
  }

  /** Readies the device for a sidecar, and returns what that has to answer. */
  List<byte[]> handOver() throws ErrnoException {
    Io.setNonBlocking(device.fd(), false);
    return held.values().stream().map(Held::bytes).toList();
  }

  private void hold(RequestHeader request, byte[] bytes) throws ErrnoException {
    var entry = new Held(request, bytes, callers.isWorkload(request.pid()), System.nanoTime());
    if (!entry.fromWorkload && graceStart.isEmpty()) {
      graceStart = OptionalLong.of(entry.sinceNanos);
    }
    held.put(request.unique(), entry);
    heldBytes += bytes.length;
    failIfDue(entry);
  }

  private void failIfDue(Held entry) throws ErrnoException {
    var request = entry.request;
    long now = System.nanoTime();
    if (NEVER_FAILED.contains(request.opcode())) {
      return;
    }
    if (!entry.fromWorkload && now - graceStart.orElseThrow() > grace.toNanos()) {
      // Kubelet takes this for a broken mount, which it knows how to remove.
      fail(entry, Errno.ENOTCONN);
    } else if (callers.isEnding(request.pid())) {
      fail(entry, Errno.EINTR);
    } else if (request.pid() == 0 && now - entry.sinceNanos > LONGEST_WRITEBACK.toNanos()) {
      fail(entry, Errno.EIO);
    }
  }

  /** Programs expect a signal to end a wait for a lock, but not a read of a file. */
  private void interrupt(@Nullable Held entry) throws ErrnoException {
    if (entry != null && entry.request.opcode() == SETLKW) {
      fail(entry, Errno.EINTR);
    } else if (entry != null) {
      failIfDue(entry);
    }
  }

  private void fail(Held entry, int errno) throws ErrnoException {
    held.remove(entry.request.unique());
    heldBytes -= entry.bytes.length;
    device.answer(entry.request.unique(), errno);
  }

  @Override
  public void close() {
    buffer.close();
    device.close();
  }
}
