package dev.memlend.plugin.supervisor;

import dev.memlend.linux.DescriptorLimit;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Poll;
import dev.memlend.linux.UnixSocket;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.FuseMount;
import dev.memlend.mount.SidecarLevel;
import dev.memlend.mount.handoff.Channel;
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
 * The thread that looks after one mounted volume. It either listens to the sidecar or, while there
 * is none, reads the device. So whatever a pod does on its socket holds up no other pod.
 */
public final class MountSupervisor implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(MountSupervisor.class);
  private static final Duration STOP_TIMEOUT = Duration.ofSeconds(15);
  private static final Duration PAUSE_AFTER_FAILURE = Duration.ofMillis(200);

  /** Batching messages spares the sidecar a wake-up of this thread for every file that it opens. */
  private static final Duration BATCH_DELAY = Duration.ofNanos(500_000);

  /**
   * What the supervisors of one node share.
   *
   * @param kernelResends whether the kernel can queue a dead server's requests again
   * @param descriptorPermits one for each open file that may be kept
   */
  public record Node(boolean kernelResends, Semaphore descriptorPermits, Counter attachments) {}

  private final Node node;
  private final Path target;
  private final MountState mount;
  private final MountCalls mountCalls;
  private final SidecarMessages messages;
  private final UnixSocket listener;
  private final Poll poll;
  private final Thread thread =
      Thread.ofPlatform().daemon().name("supervisor").unstarted(this::run);
  private volatile boolean stopping;
  private volatile @Nullable Channel sidecar;
  private volatile long aloneSinceNanos = System.nanoTime();

  private MountSupervisor(Node node, String podUid, Path target, Path socket) throws IOException {
    this.node = node;
    this.target = target;
    var callers = new PodCallers(podUid);
    mount = new MountState(node, target, callers);
    mountCalls = new MountCalls(target);
    messages = new SidecarMessages(target, mount, mountCalls, callers);
    Files.deleteIfExists(socket);
    listener = UnixSocket.listen(socket);
    poll = new Poll();
  }

  /** Mounts a new volume. */
  public static MountSupervisor mount(
      Node node, String podUid, Path target, Path socket, SidecarLevel level) throws IOException {
    var supervisor = new MountSupervisor(node, podUid, target, socket);
    try {
      supervisor.mount.mountAfresh(level);
    } catch (IOException e) {
      supervisor.release();
      throw e;
    }
    supervisor.thread.start();
    return supervisor;
  }

  /** For a volume that an earlier plugin mounted. Its sidecar will bring the device back. */
  public static MountSupervisor resume(Node node, String podUid, Path target, Path socket)
      throws IOException {
    var supervisor = new MountSupervisor(node, podUid, target, socket);
    supervisor.thread.start();
    return supervisor;
  }

  public boolean hasSidecar() {
    return sidecar != null;
  }

  /** How long it has been without a sidecar. */
  public Duration waiting() {
    return hasSidecar() ? Duration.ZERO : Duration.ofNanos(System.nanoTime() - aloneSinceNanos);
  }

  private void run() {
    while (!stopping) {
      try {
        var attached = sidecar;
        if (attached == null) {
          awaitSidecar();
        } else if (poll.await(Poll.NO_TIMEOUT, attached.fd()) != 0) {
          // A second client waits in the backlog: it may be the successor of a sidecar that is
          // still dying.
          listenTo(attached);
        }
      } catch (IOException | RuntimeException e) {
        LOG.warn("Trouble with {}: {}", target, e.toString());
        LockSupport.parkNanos(PAUSE_AFTER_FAILURE.toNanos());
      }
    }
    release();
  }

  private void awaitSidecar() throws IOException {
    var pending = mount.pendingRequests();
    int ready =
        pending == null
            ? poll.await(Poll.NO_TIMEOUT, listener.fd())
            : poll.await(pending.timeUntilSweep(), listener.fd(), pending.device().fd());
    if ((ready & 1) != 0) {
      attach(new Channel(listener.accept()));
    } else if (pending != null) {
      try {
        pending.receive();
        pending.sweep();
      } catch (ErrnoException e) {
        mount.clearIfEnded(e);
      }
    }
  }

  private void attach(Channel channel) throws IOException {
    try {
      var hello = channel.receive();
      var level = SidecarLevel.of(hello.second());
      // It holds a descriptor for each file that any of the pod's processes has open.
      DescriptorLimit.raise(channel.peerPid());
      if (hello.hasDescriptor()) {
        mount.adopt(channel, new FuseDevice(hello.descriptor()), hello.first(), level);
      } else {
        mount.handOver(channel, level);
      }
      mountCalls.setReadOnly(hello.third() == 1);
    } catch (IOException e) {
      channel.close();
      throw e;
    }
    sidecar = channel;
    node.attachments().increment();
  }

  private void listenTo(Channel channel) throws IOException {
    try {
      boolean sidecarWaits = false;
      do {
        var message = channel.receive();
        messages.handle(message, channel);
        sidecarWaits |= message.expectsAnswer();
      } while (!stopping && poll.await(Duration.ZERO, channel.fd()) != 0);
      if (!sidecarWaits) {
        LockSupport.parkNanos(BATCH_DELAY.toNanos());
      }
    } catch (ErrnoException e) {
      if (!Channel.isBrokenBy(e)) {
        throw e;
      }
      LOG.info("The sidecar of {} has gone", target);
      aloneSinceNanos = System.nanoTime();
      sidecar = null;
      channel.close();
    }
  }

  private void release() {
    mount.clear();
    var attached = sidecar;
    if (attached != null) {
      attached.close();
    }
    mountCalls.close();
    listener.close();
    // Not before stop() has woken it.
    synchronized (this) {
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

  private synchronized void stop() {
    mount.stopMounting();
    if (!stopping) {
      stopping = true;
      poll.wake();
    }
  }
}
