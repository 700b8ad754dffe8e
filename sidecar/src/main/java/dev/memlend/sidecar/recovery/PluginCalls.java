package dev.memlend.sidecar.recovery;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.Privileges;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.handoff.Message;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiPredicate;

/** The calls to the node plugin that wait for an answer. Thread-safe. */
public final class PluginCalls implements MountHelper {
  private static final Duration MOUNT_CALL_TIMEOUT = Duration.ofMinutes(10);
  private static final Duration LOOKUP_TIMEOUT = Duration.ofSeconds(2);
  private static final Answer NO_ANSWER = new Answer(Errno.ENOTCONN, new byte[0]);

  private final FuseDevice device;
  private final BiPredicate<Message, Name> trySend;
  private final Map<Long, CompletableFuture<Answer>> waiting = new ConcurrentHashMap<>();
  private final AtomicLong callIds = new AtomicLong();

  @SuppressWarnings("ArrayRecordComponent") // Passed on once, and never compared.
  private record Answer(int errno, byte[] payload) {}

  PluginCalls(FuseDevice device, BiPredicate<Message, Name> trySend) {
    this.device = device;
    this.trySend = trySend;
  }

  @Override
  public void invalidatePages(long node, long from) throws ErrnoException {
    if (call(Message.INVALIDATE, node, from, Name.EMPTY, MOUNT_CALL_TIMEOUT).errno != 0) {
      device.invalidatePages(node, from);
    }
  }

  /** A sidecar cannot reach its own mount, so without the plugin this fails. */
  @Override
  public void refreshAttributes(Name path, int uid, int gid) throws ErrnoException {
    int errno = call(Message.REFRESH, uid, gid, path, MOUNT_CALL_TIMEOUT).errno;
    if (errno != 0) {
      throw new ErrnoException(errno);
    }
  }

  /** A sidecar cannot see its callers, so without the plugin this is empty. */
  public Optional<Privileges> privilegesOf(int pid) {
    var answer = call(Message.PRIVILEGES, pid, 0, Name.EMPTY, LOOKUP_TIMEOUT);
    return answer.errno == 0 ? Optional.of(Privileges.fromBytes(answer.payload)) : Optional.empty();
  }

  @Override
  public boolean wasKilled(int pid) {
    return call(Message.WAS_KILLED, pid, 0, Name.EMPTY, LOOKUP_TIMEOUT).errno == Errno.EINTR;
  }

  void complete(Message answer, byte[] payload) {
    var call = waiting.get(answer.first());
    if (call != null) {
      call.complete(new Answer((int) answer.second(), payload));
    }
  }

  void failAll() {
    waiting.values().forEach(call -> call.complete(NO_ANSWER));
  }

  private Answer call(int type, long first, long third, Name path, Duration timeout) {
    long id = callIds.incrementAndGet();
    var answer = new CompletableFuture<Answer>();
    waiting.put(id, answer);
    try {
      return trySend.test(Message.of(type, first, id, third), path)
          ? answer.completeOnTimeout(NO_ANSWER, timeout.toSeconds(), TimeUnit.SECONDS).join()
          : NO_ANSWER;
    } finally {
      waiting.remove(id);
    }
  }
}
