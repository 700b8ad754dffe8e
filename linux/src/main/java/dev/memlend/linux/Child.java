package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;
import java.util.List;

/**
 * A program started with a socket as its standard input and error, which {@link ProcessBuilder}
 * cannot arrange.
 */
public record Child(int pid) {
  private static final int FILE_ACTIONS_BYTES = 256;

  public static Child spawn(List<String> command, List<String> environment, UnixSocket socket)
      throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      long actions = arena.allocate(FILE_ACTIONS_BYTES, 8).address();
      Libc.call("posix_spawn_file_actions_init", actions);
      Libc.call("posix_spawn_file_actions_adddup2", actions, socket.fd(), 0);
      Libc.call("posix_spawn_file_actions_adddup2", actions, socket.fd(), 2);
      var pid = arena.allocate(JAVA_INT);
      int errno =
          (int)
              Libc.call(
                  "posix_spawnp",
                  pid.address(),
                  arena.allocateFrom(command.getFirst()).address(),
                  actions,
                  0,
                  strings(arena, command),
                  strings(arena, environment));
      Libc.call("posix_spawn_file_actions_destroy", actions);
      if (errno != 0) {
        throw new ErrnoException(errno);
      }
      return new Child(pid.get(JAVA_INT, 0));
    }
  }

  /** Waits for its end. */
  public boolean succeeded() throws ErrnoException {
    var status = Scratch.struct();
    Syscall.WAIT4.call(pid, status.address(), 0, 0);
    return status.get(JAVA_INT, 0) == 0;
  }

  private static long strings(Arena arena, List<String> strings) {
    var pointers = arena.allocate(ADDRESS, strings.size() + 1);
    for (int i = 0; i < strings.size(); i++) {
      pointers.setAtIndex(ADDRESS, i, arena.allocateFrom(strings.get(i)));
    }
    return pointers.address();
  }
}
