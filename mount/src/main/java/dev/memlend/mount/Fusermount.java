package dev.memlend.mount;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.linux.Child;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.UnixSocket;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** Mounts for a user other than root, with the set-uid helper from the fuse3 package. */
final class Fusermount {
  private static final String PROGRAM = "fusermount3";
  private static final Duration TIMEOUT = Duration.ofSeconds(30);
  private static final int MAX_COMPLAINT_CHARS = 1024;

  private Fusermount() {}

  static FuseDevice mount(Path target, String name, String moreOptions) throws IOException {
    if (!Files.exists(Path.of(FuseDevice.PATH))) {
      throw new ErrnoException(Errno.ENOENT)
          .explained("cannot open " + FuseDevice.PATH + ", which a mount needs");
    }
    String options = "nosuid,nodev,fsname=" + name + ",subtype=" + name + "," + moreOptions;
    return new FuseDevice(
        run("cannot mount at " + target, List.of(PROGRAM, "-o", options, "--", target.toString())));
  }

  static void unmount(Path target) throws IOException {
    run("cannot unmount " + target, List.of(PROGRAM, "-u", "-z", "--", target.toString()));
  }

  /** Returns the descriptor that it sent, if any. Its complaints come over the same socket. */
  private static int run(String failure, List<String> command) throws IOException {
    var sockets = UnixSocket.pair();
    try (var ours = sockets.getFirst();
        var arena = Arena.ofConfined()) {
      Child child;
      try (var theirs = sockets.getLast()) {
        child = Child.spawn(command, List.of("_FUSE_COMMFD=0"), theirs);
      } catch (ErrnoException e) {
        throw e.explained(
            "cannot run " + PROGRAM + " (package fuse3), which users other than root need");
      }
      ours.setTimeout(TIMEOUT);
      var buffer = arena.allocate(MAX_COMPLAINT_CHARS);
      var complaint = new StringBuilder();
      int descriptor = UnixSocket.NO_DESCRIPTOR;
      for (var part = ours.receive(buffer); part.length() > 0; part = ours.receive(buffer)) {
        if (part.descriptor() != UnixSocket.NO_DESCRIPTOR) {
          descriptor = part.descriptor();
        } else if (complaint.length() < MAX_COMPLAINT_CHARS) {
          complaint.append(new String(buffer.asSlice(0, part.length()).toArray(JAVA_BYTE), UTF_8));
        }
      }
      if (!child.succeeded()) {
        throw new IOException(failure + ": " + complaint.toString().strip().replace('\n', ' '));
      }
      return descriptor;
    }
  }
}
