package dev.memlend.sidecar;

import static org.awaitility.Awaitility.await;

import dev.memlend.linux.Mounts;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** A real bucket mount, whose store is a local folder. */
public final class Rclone implements AutoCloseable {
  private final Path mountPoint;
  private final Process process;

  public Rclone(Path store, Path mountPoint) throws IOException {
    this("mount", store, mountPoint);
  }

  /** The command {@code mount2} numbers inodes in lookup order, as other bucket mounts do. */
  Rclone(String command, Path store, Path mountPoint) throws IOException {
    this.mountPoint = Files.createDirectory(mountPoint);
    process =
        new ProcessBuilder(
                "rclone",
                command,
                "--config=",
                "--log-level=EMERGENCY",
                "--attr-timeout=0",
                store.toString(),
                mountPoint.toString())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    await().atMost(Duration.ofSeconds(60)).until(() -> Mounts.find(mountPoint).isPresent());
  }

  /** Makes it forget its folders, and so give them new inode numbers. */
  void forget() throws IOException {
    Shell.run(mountPoint.getParent(), "kill -HUP " + process.pid());
  }

  void kill() {
    process.destroyForcibly().onExit().orTimeout(60, TimeUnit.SECONDS).join();
  }

  @Override
  public void close() throws IOException {
    kill();
    Mounts.forceUnmount(mountPoint);
  }
}
