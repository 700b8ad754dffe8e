package dev.memlend.plugin.supervisor;

import static java.util.Objects.requireNonNull;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.SidecarLevel;
import dev.memlend.mount.handoff.Channel;
import dev.memlend.mount.handoff.Message;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * What the plugin holds of one mount for its next sidecar: the connection, the open files, and the
 * requests that came meanwhile. Confined to the supervisor's thread, but for {@link #stopMounting}.
 */
final class MountState {
  private static final Logger LOG = LoggerFactory.getLogger(MountState.class);

  final StoredFds storedFds;
  private final Path target;
  private final PodCallers callers;
  private final boolean kernelResends;
  private boolean mayMount = true;
  private @Nullable FuseConnection connection;
  private @Nullable PendingRequests pending;

  MountState(MountSupervisor.Node node, Path target, PodCallers callers) {
    this.target = target;
    this.callers = callers;
    kernelResends = node.kernelResends();
    storedFds = new StoredFds(node.descriptorPermits());
  }

  /** Also when plugin and sidecar were away at the same time, which ended the connection. */
  PendingRequests mountAfresh(SidecarLevel level) throws IOException {
    clear();
    synchronized (this) {
      if (!mayMount) {
        throw new ErrnoException(Errno.ENOTCONN);
      }
      connection = FuseConnection.mount(target, level);
      pending =
          new PendingRequests(
              connection.nextDevice(kernelResends), callers, /* firstStart= */ true);
      return pending;
    }
  }

  /** Once this returns, no mount is being made, or ever will be. */
  synchronized void stopMounting() {
    mayMount = false;
  }

  /** Only while a sidecar is attached. */
  FuseDevice device() {
    return requireNonNull(connection).original();
  }

  /** Takes the place of a sidecar that has gone. Null while there is no connection. */
  @Nullable PendingRequests pendingRequests() throws IOException {
    if (connection != null && pending == null) {
      try {
        if (kernelResends) {
          connection.original().resendUnanswered();
        }
        pending =
            new PendingRequests(
                connection.nextDevice(kernelResends), callers, /* firstStart= */ false);
      } catch (ErrnoException e) {
        clearIfEnded(e);
      }
    }
    return pending;
  }

  /** Throws the failure again, unless it says that the connection has ended. */
  void clearIfEnded(ErrnoException failure) throws ErrnoException {
    if (!FuseDevice.hasEnded(failure)) {
      throw failure;
    }
    LOG.debug("The connection of {} has ended: {}", target, failure.getMessage());
    clear();
  }

  /** Takes back the connection from a sidecar that has outlived an earlier plugin. */
  void adopt(Channel sidecar, FuseDevice device, long connectionId, SidecarLevel level)
      throws IOException {
    var adopted = FuseConnection.adopt(device, connectionId, level, kernelResends);
    clear();
    connection = adopted;
    announceLevel(sidecar);
  }

  /** Gives a new sidecar all that it needs to serve the mount. */
  void handOver(Channel sidecar, SidecarLevel level) throws IOException {
    if (connection != null && connection.level().number() > level.number()) {
      // It would open files without truncating them, and leave permissions unchecked.
      LOG.warn("The sidecar of {} is older than its pod says; mounting again for it", target);
      clear();
    }
    try (var requests = pending != null ? pending : mountAfresh(level)) {
      pending = null;
      announceLevel(sidecar);
      storedFds.sendAll(sidecar);
      for (byte[] request : requests.handOver()) {
        sidecar.send(Message.of(Message.REQUEST, 0, 0), request);
      }
      sidecar.send(Message.handOver(requireNonNull(connection).id(), requests.device()));
    }
  }

  private static void announceLevel(Channel sidecar) throws ErrnoException {
    sidecar.send(Message.of(Message.LEVEL, SidecarLevel.CURRENT.number(), 0));
  }

  /** Closes all that it holds. */
  void clear() {
    if (pending != null) {
      pending.close();
      pending = null;
    }
    if (connection != null) {
      connection.close();
      connection = null;
    }
    storedFds.close();
  }
}
