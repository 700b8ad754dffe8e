package dev.memlend.sidecar;

import dev.memlend.linux.Mounts;
import dev.memlend.mount.FuseMount;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;

/** A folder {@code origin}, and mounts of it beside it, which any user can reach. */
public final class Rig implements AutoCloseable {
  public final Path root = Files.createTempDirectory("memlend-test").toRealPath();
  public final Path origin = Files.createDirectory(root.resolve("origin"));
  private final Deque<AutoCloseable> cleanups = new ArrayDeque<>();

  public Rig() throws IOException {
    Shell.run(root, "chmod 755 . origin");
  }

  /** Puts the origin on a file system of its own. */
  public Rig on(String type, String options) throws IOException {
    Mounts.mount(type, origin, type, options);
    cleanups.push(() -> Mounts.forceUnmount(origin));
    return this;
  }

  public Server mount(String name, WritePolicy policy, String... options) throws IOException {
    return mount(origin, name, policy, options);
  }

  /** The options are {@code single-writer} and {@code revision=TEXT}. */
  public Server mount(Path from, String name, WritePolicy policy, String... options)
      throws IOException {
    cleanups.push(() -> FuseMount.unmount(root.resolve(name)));
    var server = Server.mount(from, root.resolve(name), policy, options);
    cleanups.push(server);
    return server;
  }

  public Path at(String path) {
    return root.resolve(path);
  }

  /** Until then, files that have just changed are not cached. */
  public static void settle() throws InterruptedException {
    Thread.sleep(VolumeKind.SETTLING.plusMillis(100));
  }

  @Override
  public void close() throws IOException {
    for (var cleanup : cleanups) {
      try {
        cleanup.close();
      } catch (Exception e) {
        throw new IOException(e);
      }
    }
    Shell.run(root, "rm -rf --one-file-system \"$PWD\"");
  }
}
