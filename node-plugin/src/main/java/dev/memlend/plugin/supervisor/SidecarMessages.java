package dev.memlend.plugin.supervisor;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.mount.handoff.Channel;
import dev.memlend.mount.handoff.Message;
import java.nio.file.Path;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * All that an attached sidecar can ask of the plugin. A pod can send anything here, so each request
 * reaches only that pod's own mount and threads.
 */
record SidecarMessages(Path target, MountState mount, MountCalls mountCalls, PodCallers callers) {
  private static final Logger LOG = LoggerFactory.getLogger(SidecarMessages.class);

  void handle(Message message, Channel sidecar) throws ErrnoException {
    boolean keep = message.type() == Message.KEEP_HANDLE || message.type() == Message.KEEP_LOCKS;
    if (keep && message.hasDescriptor()) {
      mount.storedFds.keep(message.storedFd(), message.descriptor());
      return;
    }
    message.discard();
    try {
      perform(message, sidecar);
    } catch (ErrnoException e) {
      if (Channel.isBrokenBy(e) || !message.expectsAnswer()) {
        throw e;
      }
      LOG.warn("Cannot help the sidecar of {}: {}", target, e.getMessage());
      sidecar.send(message.answer(e.errno()));
    }
  }

  private void perform(Message message, Channel sidecar) throws ErrnoException {
    switch (message.type()) {
      case Message.DROP_HANDLE, Message.DROP_LOCKS -> mount.storedFds.drop(message.storedFd());
      case Message.INVALIDATE -> mountCalls.invalidate(mount.device(), message, sidecar);
      case Message.REFRESH -> mountCalls.refresh(Name.of(sidecar.payload()), message, sidecar);
      case Message.PRIVILEGES -> {
        var privileges = callers.privilegesOf((int) message.first());
        if (privileges.isPresent()) {
          sidecar.send(message.answer(0), privileges.get().toBytes());
        } else {
          sidecar.send(message.answer(Errno.ENOENT));
        }
      }
      case Message.WAS_KILLED ->
          sidecar.send(message.answer(callers.wasKilled((int) message.first()) ? Errno.EINTR : 0));
      default -> {}
    }
  }
}
