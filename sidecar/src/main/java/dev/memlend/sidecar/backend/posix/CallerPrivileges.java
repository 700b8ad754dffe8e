package dev.memlend.sidecar.backend.posix;

import dev.memlend.linux.Privileges;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.sidecar.backend.Caller;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Optional;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Remembers each calling thread's groups and capabilities for a moment, since asking costs more
 * than most requests do. Thread-safe.
 */
final class CallerPrivileges {
  private static final long VALID_NANOS = Duration.ofSeconds(1).toNanos();
  private static final int MAX_THREADS = 1024;

  private final IntFunction<Optional<Privileges>> source;
  private final List<Integer> usualGroups;
  private final LinkedHashMap<CallingThread, Known> known = new LinkedHashMap<>();

  private record CallingThread(int pid, int uid, int gid) {
    static CallingThread of(Caller caller) {
      return new CallingThread(caller.pid(), caller.uid(), caller.gid());
    }
  }

  private record Known(Privileges privileges, long sinceNanos, long caller) {}

  /**
   * A thread that the source has never known gets the usual groups, and capabilities only if it is
   * root.
   */
  CallerPrivileges(IntFunction<Optional<Privileges>> source, List<Integer> usualGroups) {
    this.source = source;
    this.usualGroups = usualGroups;
  }

  Privileges of(Caller caller) {
    var entry = find(caller);
    return entry != null && System.nanoTime() - entry.sinceNanos < VALID_NANOS
        ? entry.privileges
        : ask(caller);
  }

  /** As they are during this request. */
  Privileges current(Caller caller) {
    var entry = find(caller);
    return entry != null && entry.caller == caller.id() ? entry.privileges : ask(caller);
  }

  private Privileges ask(Caller caller) {
    int uid = caller.uid();
    int usualCapabilities = uid == 0 ? ThreadCredentials.FILE_CAPABILITIES : 0;
    var privileges =
        source
            .apply(caller.pid())
            .map(
                seen ->
                    seen.uid() == uid
                        ? seen
                        : new Privileges(uid, usualCapabilities, seen.groups()))
            .or(() -> Optional.ofNullable(find(caller)).map(Known::privileges))
            .orElseGet(() -> new Privileges(uid, usualCapabilities, usualGroups));
    synchronized (this) {
      known.putLast(
          CallingThread.of(caller), new Known(privileges, System.nanoTime(), caller.id()));
      if (known.size() > MAX_THREADS) {
        known.pollFirstEntry();
      }
    }
    return privileges;
  }

  private synchronized @Nullable Known find(Caller caller) {
    return known.get(CallingThread.of(caller));
  }
}
