package dev.memlend.plugin.supervisor;

import static java.util.Objects.requireNonNull;

import dev.memlend.linux.DescriptorLimit;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.Poll;
import dev.memlend.linux.UnixSocket;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.FuseMount;
import dev.memlend.mount.SidecarLevel;
import dev.memlend.mount.handoff.Channel;
import dev.memlend.mount.handoff.Message;
import io.micrometer.core.instrument.Counter;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The node plugin's side of one mounted volume. One thread either listens to the sidecar or, while
 * there is none, reads the device. So whatever a pod does on its socket holds up no other pod.
 */
public final class MountSupervisor implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(MountSupervisor.class);
  private static final Duration STOP_TIMEOUT = Duration.ofSeconds(15);

  /**
   * Letting messages gather spares the sidecar a wake-up of this thread for every file that it
   * opens.
   */
  private static final Duration GATHER = Duration.ofNanos(500_000);

  private static final int NONE = -1;

  /**
   * What the supervisors of one node share.
   *
   * @param kernelResends whether the kernel can queue a dead server's requests again
   * @param descriptorPermits one permit for each open file that may be kept
   */
  public record Node(boolean kernelResends, Semaphore descriptorPermits, Counter attachments) {}

  private final Node node;
  private final Path target;
  private final PodCallers callers;
  private final UnixSocket listener;
  private final Poll poll;
  private final StoredFds storedFds;
  private final MountCalls mountCalls;
  private final Thread thread =
      Thread.ofPlatform().daemon().name("supervisor").unstarted(this::run);
  private final Object mountLock = new Object();
  private volatile boolean stopping;
  private volatile @Nullable Channel sidecar;
  private @Nullable FuseConnection connection;
  private @Nullable PendingRequests pending;

  private MountSupervisor(Node node, String podUid, Path target, Path socket) throws IOException {
    this.node = node;
    this.target = target;
    callers = new PodCallers(podUid);
    mountCalls = new MountCalls(target);
    storedFds = new StoredFds(node.descriptorPermits());
    Files.deleteIfExists(socket);
    listener = UnixSocket.listen(socket);
    poll = new Poll();
  }

  /** Mounts a new volume. */
  public static MountSupervisor mount(
      Node node, String podUid, Path target, Path socket, SidecarLevel level) throws IOException {
    var supervisor = new MountSupervisor(node, podUid, target, socket);
    try {
      supervisor.mountAfresh(level);
    } catch (IOException e) {
      supervisor.release();
      throw e;
    }
    supervisor.thread.start();
    return supervisor;
  }

  /**
   * Looks after a volume that an earlier plugin mounted. Its sidecar will bring the device back.
   */
  public static MountSupervisor resume(Node node, String podUid, Path target, Path socket)
      throws IOException {
    var supervisor = new MountSupervisor(node, podUid, target, socket);
    supervisor.thread.start();
    return supervisor;
  }

  public boolean hasSidecar() {
    return sidecar != null;
  }

  private void run() {
    while (!stopping) {
      try {
        step();
      } catch (IOException | RuntimeException e) {
        LOG.warn("Trouble with {}: {}", target, e.toString());
        LockSupport.parkNanos(Duration.ofMillis(200).toNanos());
      }
    }
    release();
  }

  private void step() throws IOException {
    var attached = sidecar;
    if (attached != null) {
      // A second client waits in the backlog: it may be the successor of a sidecar that is still
      // dying.
      if (poll.await(Duration.ofDays(1), attached.fd()) != 0) {
        listenTo(attached);
      }
      return;
    }
    awaitNextSidecar();
    var requests = pending;
    int ready =
        poll.await(
            requests == null ? Duration.ofDays(1) : requests.timeUntilSweep(),
            listener.fd(),
            requests == null ? NONE : requests.device().fd());
    if ((ready & 1) != 0) {
      attach(new Channel(listener.accept()));
    } else if (requests != null) {
      receiveRequests(requests);
    }
  }

  private void receiveRequests(PendingRequests requests) throws ErrnoException {
    try {
      requests.receive();
      requests.sweep();
    } catch (ErrnoException e) {
      if (!FuseDevice.hasEnded(e)) {
        throw e;
      }
      LOG.debug("The connection of {} has ended: {}", target, e.getMessage());
      forgetConnection();
    }
  }

  private void attach(Channel channel) throws IOException {
    try {
      var hello = channel.receive();
      var level = SidecarLevel.of(hello.second());
      // It holds a descriptor for each file that any of the pod's processes has open.
      DescriptorLimit.raise(channel.peerPid());
      if (hello.hasDescriptor()) {
        var adopted =
            FuseConnection.adopt(
                new FuseDevice(hello.descriptor()), hello.first(), level, node.kernelResends());
        forgetConnection();
        connection = adopted;
        announceLevel(channel);
      } else {
        handOver(channel, level);
      }
      mountCalls.setReadOnly(hello.third() == 1);
    } catch (IOException e) {
      channel.close();
      throw e;
    }
    sidecar = channel;
    node.attachments().increment();
  }

  private void handOver(Channel channel, SidecarLevel level) throws IOException {
    if (connection != null && connection.level().number() > level.number()) {
      // It would open files without truncating them, and leave permissions unchecked.
      LOG.warn("The sidecar of {} is older than its pod says; mounting again for it", target);
      forgetConnection();
    }
    try (var requests = pending != null ? pending : mountAfresh(level)) {
      pending = null;
      announceLevel(channel);
      storedFds.sendAll(channel);
      for (byte[] request : requests.handOver()) {
        channel.send(Message.of(Message.REQUEST, 0, 0), request);
      }
      channel.send(
          Message.withDevice(Message.DEVICE, requireNonNull(connection).id(), requests.device()));
    }
  }

  private static void announceLevel(Channel channel) throws ErrnoException {
    channel.send(Message.of(Message.LEVEL, SidecarLevel.CURRENT.number(), 0));
  }

  private void listenTo(Channel channel) throws IOException {
    try {
      boolean urgent = false;
      do {
        urgent |= handle(channel.receive(), channel);
      } while (!stopping && poll.await(Duration.ZERO, channel.fd()) != 0);
      if (!urgent) {
        LockSupport.parkNanos(GATHER.toNanos());
      }
    } catch (ErrnoException e) {
      if (!Channel.isBrokenBy(e)) {
        throw e;
      }
      LOG.info("The sidecar of {} has gone", target);
      sidecar = null;
      channel.close();
    }
  }

  /** Returns whether the sidecar is waiting on the outcome. */
  private boolean handle(Message message, Channel channel) throws ErrnoException {
    boolean keep = message.type() == Message.KEEP_HANDLE || message.type() == Message.KEEP_LOCKS;
    if (keep && message.hasDescriptor()) {
      storedFds.keep(message.storedFd(), message.descriptor());
      return false;
    }
    message.discard();
    try {
      perform(message, channel);
    } catch (ErrnoException e) {
      if (Channel.isBrokenBy(e) || !message.expectsAnswer()) {
        throw e;
      }
      LOG.warn("Cannot help the sidecar of {}: {}", target, e.getMessage());
      channel.send(Message.of(Message.ANSWER, message.second(), e.errno()));
    }
    return message.expectsAnswer();
  }

  private void perform(Message message, Channel channel) throws ErrnoException {
    switch (message.type()) {
      case Message.DROP_HANDLE, Message.DROP_LOCKS -> storedFds.drop(message.storedFd());
      case Message.INVALIDATE ->
          mountCalls.invalidate(requireNonNull(connection).original(), message, channel);
      case Message.REFRESH -> mountCalls.refresh(Name.of(channel.payload()), message, channel);
      case Message.PRIVILEGES -> tellPrivileges(message, channel);
      case Message.WAS_KILLED -> {
        int errno = callers.wasKilled((int) message.first()) ? Errno.EINTR : 0;
        channel.send(Message.of(Message.ANSWER, message.second(), errno));
      }
      default -> {}
    }
  }

  private void tellPrivileges(Message question, Channel channel) throws ErrnoException {
    var privileges = callers.privilegesOf((int) question.first());
    if (privileges.isPresent()) {
      channel.send(Message.of(Message.ANSWER, question.second(), 0), privileges.get().toBytes());
    } else {
      channel.send(Message.of(Message.ANSWER, question.second(), Errno.ENOENT));
    }
  }

  private void awaitNextSidecar() throws IOException {
    var kept = connection;
    if (kept == null || pending != null) {
      return;
    }
    try {
      if (node.kernelResends()) {
        kept.original().resendUnanswered();
      }
      pending =
          new PendingRequests(
              kept.nextDevice(node.kernelResends()), callers, /* firstStart= */ false);
    } catch (ErrnoException e) {
      if (!FuseDevice.hasEnded(e)) {
        throw e;
      }
      forgetConnection();
    }
  }

  /** Also when plugin and sidecar were away at the same time, which ended the connection. */
  private PendingRequests mountAfresh(SidecarLevel level) throws IOException {
    forgetConnection();
    synchronized (mountLock) {
      if (stopping) {
        throw new ErrnoException(Errno.ENOTCONN);
      }
      connection = FuseConnection.mount(target, level);
      pending =
          new PendingRequests(
              connection.nextDevice(node.kernelResends()), callers, /* firstStart= */ true);
      return pending;
    }
  }

  private void forgetConnection() {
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

  private void release() {
    forgetConnection();
    var attached = sidecar;
    if (attached != null) {
      attached.close();
    }
    mountCalls.close();
    listener.close();
    synchronized (mountLock) {
      poll.close();
    }
  }

  /** Aborts the connection, unmounts, and stops. */
  public void unmount() throws IOException {
    stop();
    // Before the wait for the thread, which may be closing a file of this very mount.
    FuseMount.unmount(target);
    close();
  }

  /** Stops, and leaves the mount to its sidecar. */
  @Override
  public void close() {
    stop();
    try {
      if (!thread.join(STOP_TIMEOUT)) {
        LOG.warn("Still closing the files of {}", target);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private void stop() {
    synchronized (mountLock) {
      if (!stopping) {
        stopping = true;
        poll.wake();
      }
    }
  }
}
