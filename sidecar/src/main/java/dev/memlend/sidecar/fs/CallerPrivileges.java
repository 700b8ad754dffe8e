package dev.memlend.sidecar.fs;

import dev.memlend.linux.Privileges;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.sidecar.fuse.Request;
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
  private final LinkedHashMap<Caller, Known> known = new LinkedHashMap<>();

  private record Caller(int pid, int uid, int gid) {
    static Caller of(Request request) {
      return new Caller(request.pid(), request.uid(), request.gid());
    }
  }

  private record Known(Privileges privileges, long sinceNanos, long request) {}

  /**
   * A thread that the source has never known gets the usual groups, and capabilities only if it is
   * root.
   */
  CallerPrivileges(IntFunction<Optional<Privileges>> source, List<Integer> usualGroups) {
    this.source = source;
    this.usualGroups = usualGroups;
  }

  Privileges of(Request request) {
    var entry = find(request);
    return entry != null && System.nanoTime() - entry.sinceNanos < VALID_NANOS
        ? entry.privileges
        : ask(request);
  }

  /** As they are during this request. */
  Privileges current(Request request) {
    var entry = find(request);
    return entry != null && entry.request == request.id() ? entry.privileges : ask(request);
  }

  private Privileges ask(Request request) {
    int uid = request.uid();
    int usualCapabilities = uid == 0 ? ThreadCredentials.FILE_CAPABILITIES : 0;
    var privileges =
        source
            .apply(request.pid())
            .map(
                seen ->
                    seen.uid() == uid
                        ? seen
                        : new Privileges(uid, usualCapabilities, seen.groups()))
            .or(() -> Optional.ofNullable(find(request)).map(Known::privileges))
            .orElseGet(() -> new Privileges(uid, usualCapabilities, usualGroups));
    synchronized (this) {
      known.putLast(Caller.of(request), new Known(privileges, System.nanoTime(), request.id()));
      if (known.size() > MAX_THREADS) {
        known.pollFirstEntry();
      }
    }
    return privileges;
  }

  private synchronized @Nullable Known find(Request request) {
    return known.get(Caller.of(request));
  }
}
